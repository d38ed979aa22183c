/* `fit_lines` and `distinct`, compiled. fitting.py explains them, and runs where this is not built. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>

enum { KNOTS = 32, BAND = 2 };

typedef struct {
    double x, y;
} Point;

/* Solves in place. The matrix is positive definite, and zero beyond BAND from its diagonal. */
static void solve_banded(double matrix[KNOTS][KNOTS], double *values)
{
    for (int pivot = 0; pivot < KNOTS; pivot++)
        for (int row = pivot + 1; row <= pivot + BAND && row < KNOTS; row++) {
            const double factor = matrix[row][pivot] / matrix[pivot][pivot];
            for (int column = pivot + 1; column <= pivot + BAND && column < KNOTS; column++)
                matrix[row][column] -= factor * matrix[pivot][column];
            values[row] -= factor * values[pivot];
        }
    for (int row = KNOTS - 1; row >= 0; row--) {
        for (int column = row + 1; column <= row + BAND && column < KNOTS; column++)
            values[row] -= matrix[row][column] * values[column];
        values[row] /= matrix[row][row];
    }
}

/* The first of the two knots around `place`, and the share of each. */
static int knots_at(double place, double shares[2])
{
    const int first = (int)fmin(fmax(place, 0), KNOTS - 2);
    for (int side = 0; side < 2; side++)
        shares[side] = fmax(1 - fabs(place - first - side), 0);
    return first;
}

/* Fits the knots' `columns`. With `earlier` ones, a point that is far from those loses its weight. */
static void smooth(const Point *points, const double *weights, Py_ssize_t count, double top, double step,
                   double scale, double tolerance, const double *bending, const double *earlier,
                   double *columns)
{
    double matrix[KNOTS][KNOTS], shares[2];
    memcpy(matrix, bending, sizeof matrix);
    memset(columns, 0, KNOTS * sizeof *columns);
    for (Py_ssize_t index = 0; index < count; index++) {
        const int knot = knots_at((points[index].y - top) / step, shares);
        double trust = weights[index] * scale;
        if (earlier) {
            const double error = shares[0] * earlier[knot] + shares[1] * earlier[knot + 1] - points[index].x;
            trust /= 1 + (error / tolerance) * (error / tolerance);
        }
        for (int row = 0; row < 2; row++) {
            columns[knot + row] += trust * shares[row] * points[index].x;
            for (int column = 0; column < 2; column++)
                matrix[knot + row][knot + column] += trust * shares[row] * shares[column];
        }
    }
    solve_banded(matrix, columns);
}

/* Moves the farthest stretch that is within the frame to the front of `curve`, and returns its length. */
static int inside_frame(Point *curve, double right)
{
    int kept = 0;
    for (int index = 0; index < KNOTS; index++) {
        const Point point = curve[index];
        if (0 <= point.x && point.x <= right) {
            if (!kept || point.y > curve[kept - 1].y)
                curve[kept++] = point;
        } else if (kept) {
            const Point last = curve[kept - 1];
            const double edge = fmin(fmax(point.x, 0), right), share = (edge - last.x) / (point.x - last.x);
            if (kept >= 2 && share > 1e-3 && point.y > last.y)
                curve[kept++] = (Point){edge, last.y + share * (point.y - last.y)};
            break;
        }
    }
    return kept;
}

/* The line in the frame's pixels, far end first, and its number of points. A `top` of NaN is none. */
static int fit_curve(const Point *points, const double *weights, Py_ssize_t count, double top, Point grid,
                     Point size, const double *bending, Point *curve)
{
    Point least = {INFINITY, INFINITY}, most = {-INFINITY, -INFINITY};
    for (const Point *point = points; point < points + count; point++) {
        least = (Point){fmin(least.x, point->x), fmin(least.y, point->y)};
        most = (Point){fmax(most.x, point->x), fmax(most.y, point->y)};
    }
    const double rise = most.y - least.y;
    if (!(rise > 0))
        return 0;
    top = isnan(top) ? least.y : top;
    const double step = fmax(grid.y - 0.5 - top, 1e-6) / (KNOTS - 1);
    const double scale = KNOTS / (KNOTS - 1.0) / step * (rise + 1) / count;
    const double tolerance = 0.005 * grid.x * hypot(1, (most.x - least.x) / rise);
    double rough[KNOTS], columns[KNOTS];
    smooth(points, weights, count, top, step, scale, tolerance, bending, NULL, rough);
    smooth(points, weights, count, top, step, scale, tolerance, bending, rough, columns);
    for (int knot = 0; knot < KNOTS; knot++) {
        const double row = (top + step * knot + 0.5) * (size.y / grid.y) - 0.5;
        const double column = (columns[knot] + 0.5) * (size.x / grid.x) - 0.5;
        curve[knot] = (Point){column, fmin(fmax(row, 0), size.y - 1)};
    }
    return inside_frame(curve, size.x - 1);
}

static PyObject *fit(PyObject *module, PyObject *arguments)
{
    Py_buffer points, weights, bending;
    double top;
    Point grid, size, curve[KNOTS], reversed[KNOTS];
    if (!PyArg_ParseTuple(arguments, "y*y*d(dd)(dd)y*", &points, &weights, &top, &grid.x, &grid.y, &size.x,
                          &size.y, &bending))
        return NULL;
    PyObject *result = NULL;
    if (points.len != 2 * weights.len || bending.len != KNOTS * KNOTS * sizeof(double))
        PyErr_SetString(PyExc_ValueError, "each point needs a weight, and each two knots a penalty");
    else {
        const Py_ssize_t count = points.len / sizeof(Point);
        const int kept = fit_curve(points.buf, weights.buf, count, top, grid, size, bending.buf, curve);
        for (int index = 0; index < kept; index++)
            reversed[index] = curve[kept - 1 - index];
        result = PyByteArray_FromStringAndSize((char *)reversed, kept * sizeof(Point));
    }
    PyBuffer_Release(&points), PyBuffer_Release(&weights), PyBuffer_Release(&bending);
    return result;
}

/* The column on `row` of a line that runs from its near end; NaN beyond its ends. */
static double column_at(const Point *line, Py_ssize_t count, double row)
{
    if (!(row <= line[0].y && row >= line[count - 1].y))
        return NAN;
    while (line[1].y > row)
        line++;
    return line[1].x + (line[0].x - line[1].x) * (row - line[1].y) / (line[0].y - line[1].y);
}

static PyObject *clashes(PyObject *module, PyObject *arguments)
{
    Py_buffer one, other, rows;
    double same, tip;
    if (!PyArg_ParseTuple(arguments, "y*y*y*dd", &one, &other, &rows, &same, &tip))
        return NULL;
    const Point *line = one.buf;
    const Py_ssize_t count = one.len / sizeof(Point), other_count = other.len / sizeof(Point);
    int left = 0, right = 0, shared = 0;
    if (count >= 2 && other_count >= 2) {
        const Point near = line[0], far = line[count - 1];
        const double unit = same * hypot(1, (near.x - far.x) / (near.y - far.y) / 2);
        for (size_t index = 0; index < rows.len / sizeof(double); index++) {
            const double row = ((const double *)rows.buf)[index];
            const double gap = column_at(line, count, row) - column_at(other.buf, other_count, row);
            const double apart = gap / unit;
            left += apart <= -1, right += apart >= 1, shared += isfinite(apart) != 0;
        }
    }
    PyBuffer_Release(&one), PyBuffer_Release(&other), PyBuffer_Release(&rows);
    const int repeats = left + right < 0.4 * shared, crosses = (left < right ? left : right) > tip * shared;
    return PyBool_FromLong(shared >= 2 && (repeats || crosses));
}

static PyMethodDef methods[] = {
    {"fit", fit, METH_VARARGS, "fit(points, weights, top, grid, size, bending) -> points; all are float64"},
    {"clashes", clashes, METH_VARARGS, "clashes(points, other points, rows, same, tip) -> bool"},
    {NULL},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_fitting", NULL, 0, methods};

PyMODINIT_FUNC PyInit__fitting(void) { return PyModuleDef_Init(&definition); }
