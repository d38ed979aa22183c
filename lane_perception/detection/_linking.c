/* `link`, compiled. linking.py explains each step, and runs where this is not built. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>

typedef struct {
    double max_angle, reach, reach_per_gap, max_turn;
    int max_gap, least_points;
} Limits;

typedef struct {
    double x, first_x, last_x;
    float chance, angle;
    int y;
    int following; /* the next crossing of its chain, or -1 */
    int continues;
} Crossing;

typedef struct {
    double miss;
    int order, lower, upper;
} Step;

typedef struct {
    int start, end, length;
} Chain;

static int find_crossings(const float *maps, int rows, int columns, float threshold, const Limits *limits,
                          Crossing *found)
{
    const size_t cells = (size_t)rows * columns;
    int count = 0;
    for (int y = 0; y < rows; y++) {
        const float *chance = maps + (size_t)y * columns;
        const float *distance = chance + cells, *angle = distance + cells;
        for (int at = 0; at + 1 < columns; at++) {
            const float both = chance[at] + chance[at + 1];
            if (!(both >= 2 * threshold && distance[at] > 0 && distance[at + 1] <= 0))
                continue;
            const float share = distance[at] / (distance[at] - distance[at + 1]);
            const float raw = angle[at] + (angle[at + 1] - angle[at]) * share;
            if (!isfinite(raw))
                continue;
            const float course = fminf(fmaxf(raw, -limits->max_angle), limits->max_angle);
            const double x = at + (double)share;
            Crossing *last = count ? &found[count - 1] : NULL;
            if (last && last->y == y && (x - last->last_x) * cosf(course) < 1 &&
                fabsf(course - last->angle) < 0.2f)
                *last = (Crossing){(last->first_x + x) / 2, last->first_x, x, fmaxf(last->chance, both / 2),
                                   course, y, -1, 0};
            else
                found[count++] = (Crossing){x, x, x, both / 2, course, y, -1, 0};
        }
    }
    return count;
}

static double miss(const Crossing *lower, const Crossing *upper, const Limits *limits)
{
    const int rise = lower->y - upper->y;
    const double turn = fabs(upper->angle - lower->angle), course = (upper->angle + lower->angle) / 2;
    if (rise <= 0 || turn > limits->max_turn)
        return INFINITY;
    const double aside = fabs(upper->x - lower->x + rise * tan(course)), cosine = cos(course);
    const double reach = limits->reach + limits->reach_per_gap * rise / cosine;
    return aside * cosine / reach + 0.3 * turn + 0.02 * rise;
}

static int best_first(const void *one, const void *other)
{
    const Step *a = one, *b = other;
    return a->miss != b->miss ? (a->miss < b->miss ? -1 : 1) : a->order - b->order;
}

/* Links each crossing to one of the two on the row above that are nearest to its course. */
static void join_rows(Crossing *all, int count, const Limits *limits, Step *steps)
{
    int found = 0;
    for (int lower = 0, above = 0; lower < count; lower++) {
        while (all[above].y < all[lower].y - 1)
            above++;
        const double expected = all[lower].x - tanf(all[lower].angle);
        int right = above;
        while (all[right].y < all[lower].y && all[right].x < expected)
            right++;
        for (int upper = right > above ? right - 1 : right; upper <= right; upper++) {
            const double cost = miss(&all[lower], &all[upper], limits);
            if (cost < 1)
                steps[found++] = (Step){cost, lower + (upper == right) * count, lower, upper};
        }
    }
    qsort(steps, found, sizeof *steps, best_first);
    for (const Step *step = steps; step < steps + found; step++)
        if (all[step->lower].following < 0 && !all[step->upper].continues) {
            all[step->lower].following = step->upper;
            all[step->upper].continues = 1;
        }
}

static int bridge_gaps(Crossing *all, int count, const Limits *limits, Chain *chains, int *live)
{
    int made = 0, alive = 0;
    for (int start = count - 1; start >= 0; start--) {
        if (all[start].continues)
            continue;
        Chain run = {start, start, 1}, *best = NULL;
        for (; all[run.end].following >= 0; run.length++)
            run.end = all[run.end].following;
        double least = 1;
        int kept = 0;
        for (int index = 0; index < alive; index++) {
            Chain *chain = &chains[live[index]];
            const int gap = all[chain->end].y - all[start].y;
            if (gap > limits->max_gap || gap > 3 * chain->length)
                continue;
            live[kept++] = live[index];
            const double cost = miss(&all[chain->end], &all[start], limits);
            if (cost < least)
                least = cost, best = chain;
        }
        alive = kept;
        if (best) {
            all[best->end].following = start;
            *best = (Chain){best->start, run.end, best->length + run.length};
        } else {
            live[alive++] = made;
            chains[made++] = run;
        }
    }
    return made;
}

static PyObject *as_list(const Crossing *all, const Chain *chains, int count, int least_points)
{
    PyObject *list = PyList_New(0);
    for (const Chain *chain = chains; list && chain < chains + count; chain++) {
        if (chain->length < least_points)
            continue;
        PyObject *points = PyByteArray_FromStringAndSize(NULL, 3 * sizeof(double) * chain->length);
        if (points) {
            double *out = (double *)PyByteArray_AS_STRING(points);
            for (int at = chain->start; at >= 0; at = all[at].following)
                *out++ = all[at].x, *out++ = all[at].y, *out++ = all[at].chance;
        }
        if (!points || PyList_Append(list, points) < 0)
            Py_CLEAR(list);
        Py_XDECREF(points);
    }
    return list;
}

static PyObject *link_maps(PyObject *module, PyObject *arguments)
{
    Py_buffer maps;
    int rows, columns;
    float threshold;
    Limits limits;
    if (!PyArg_ParseTuple(arguments, "y*iif(ddddii)", &maps, &rows, &columns, &threshold, &limits.max_angle,
                          &limits.reach, &limits.reach_per_gap, &limits.max_turn, &limits.max_gap,
                          &limits.least_points))
        return NULL;
    const size_t cells = (size_t)rows * columns, most = cells / 2 + 1; /* a crossing takes two cells */
    if (rows < 0 || columns < 0 || cells > INT_MAX / 2 || (size_t)maps.len != 3 * cells * sizeof(float)) {
        PyBuffer_Release(&maps);
        return PyErr_Format(PyExc_ValueError, "three maps of %d by %d are needed", rows, columns);
    }
    Crossing *all = PyMem_New(Crossing, most);
    Step *steps = PyMem_New(Step, 2 * most);
    Chain *chains = PyMem_New(Chain, most);
    int *live = PyMem_New(int, most);
    PyObject *result;
    if (all && steps && chains && live) {
        const int count = find_crossings(maps.buf, rows, columns, threshold, &limits, all);
        join_rows(all, count, &limits, steps);
        result = as_list(all, chains, bridge_gaps(all, count, &limits, chains, live), limits.least_points);
    } else
        result = PyErr_NoMemory();
    PyMem_Free(all), PyMem_Free(steps), PyMem_Free(chains), PyMem_Free(live);
    PyBuffer_Release(&maps);
    return result;
}

static PyMethodDef methods[] = {
    {"link", link_maps, METH_VARARGS, "link(float32 maps, rows, columns, threshold, limits) -> chains"},
    {NULL},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_linking", NULL, 0, methods};

PyMODINIT_FUNC PyInit__linking(void) { return PyModuleDef_Init(&definition); }
