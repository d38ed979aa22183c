"""Things on and before the road: other paint, seams, vehicles, bonnets, wipers, other skies.

Each function draws into the scene's picture in place.
"""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from lane_perception.arrays import Array, Image
from lane_perception.geometry.lines import columns_at, own_pair
from training.data.scene import Scene

_SUBPIXEL_BITS = 3


def fill(image: Image, polygons: list[Array], colour: Array | tuple[float, ...], opacity: float) -> None:
    layer = image.copy()
    for polygon in polygons:
        corners = np.round(np.clip(polygon, -4000, 4000) * 2**_SUBPIXEL_BITS).astype(np.int32)
        cv2.fillPoly(layer, [corners], [float(value) for value in colour], cv2.LINE_AA, _SUBPIXEL_BITS)
    cv2.addWeighted(layer, opacity, image, 1 - opacity, 0, dst=image)


def band(columns: Array, rows: Array, half_width: Array) -> Array:
    return np.vstack(
        [np.column_stack([columns - half_width, rows]), np.column_stack([columns + half_width, rows])[::-1]]
    )


def own_lane_rows(scene: Scene) -> tuple[Array, Array, Array] | None:
    """Rows, and on each the own lane's left column and its width."""
    pair = own_pair(scene.lines, scene.size[0])
    if pair is None:
        return None
    rows = np.arange(0.0, scene.size[1] + 2, 2)
    left = columns_at(pair[0], rows)
    span = columns_at(pair[1], rows) - left
    seen = span > 0
    return (rows[seen], left[seen], span[seen]) if seen.sum() > 8 else None


def _paint(rng: np.random.Generator, yellow_share: float) -> tuple[float, ...]:
    yellow = (rng.uniform(30, 120), rng.uniform(170, 200), 230.0)
    return yellow if rng.random() < yellow_share else (235, 235, 235)


def repaint(rng: np.random.Generator, scene: Scene) -> None:
    """Paint white or yellow, solid, dashed or double markings over labelled lines."""
    lane = own_lane_rows(scene)
    if lane is None:
        return
    spread = lane[2][-1] / max(lane[0][-1] - scene.vanishing[1], 1.0)
    for line in scene.lines:
        if rng.random() < 0.5:
            continue
        rows = np.arange(max(line[:, 1].min(), scene.vanishing[1] + 3), min(line[:, 1].max(), scene.size[1]))
        depth = rows - scene.vanishing[1]
        columns, half = columns_at(line, rows), depth * spread * rng.uniform(0.012, 0.025)
        phase = scene.size[1] / depth * rng.uniform(0.15, 0.7) + rng.random()
        painted = phase % 1 < rng.choice([0.3, 0.5, 1.0, 1.0])
        runs = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(painted)) + 1)
        dashes = [run for run in runs if len(run) > 1 and painted[run[0]]]
        sides = (-1.7, 1.7) if rng.random() < 0.2 else (0.0,)
        bands = [band(columns[d] + side * half[d], rows[d], half[d]) for d in dashes for side in sides]
        fill(scene.image, bands, _paint(rng, 0.4), rng.uniform(0.15, 0.8))


def add_median(rng: np.random.Generator, scene: Scene) -> None:
    """Make an own line the near stripe of a wide double line. The tyre meets that stripe first."""
    lane = own_lane_rows(scene)
    if lane is None:
        return
    rows, left, span = lane
    side = -1 if rng.random() < 0.5 else 1
    near, half = left + span * (side > 0), span * rng.uniform(0.015, 0.025)
    far = near + side * span * rng.uniform(0.09, 0.25)
    colour = _paint(rng, 0.7)
    fill(scene.image, [band(near, rows, half), band(far, rows, half)], colour, rng.uniform(0.25, 0.85))


def add_seam(rng: np.random.Generator, scene: Scene) -> None:
    """A tar seam, or the edge of another surface, along the own lane."""
    lane = own_lane_rows(scene)
    if lane is None:
        return
    rows, left, span = lane
    place = np.linspace(0, rng.normal(0, 0.1), len(rows)) + rng.uniform(0.12, 0.88)
    if rng.random() < 0.5:
        wobble = rng.normal(0, rng.uniform(0, 0.004), len(rows))
        strip = band(left + (place + wobble) * span, rows, span * rng.uniform(0.003, 0.02))
        fill(scene.image, [strip], (10, 10, 10), rng.uniform(0.2, 0.7))
    else:
        half = rng.uniform(0.1, 0.6)
        strip = band(left + (place + rng.choice([-half, half])) * span, rows, span * half)
        shade = 0.0 if rng.random() < 0.7 else 200.0
        fill(scene.image, [strip], (shade,) * 3, rng.uniform(0.1, 0.4))


def add_arrow(rng: np.random.Generator, scene: Scene) -> None:
    """An arrow or a few letter-like strokes in the middle of the own lane."""
    lane = own_lane_rows(scene)
    if lane is None:
        return
    first = int(rng.integers(len(lane[0]) // 8, len(lane[0]) * 2 // 3))
    last = first + max(int(first * rng.uniform(0.4, 1.2)), 3)
    rows, left, span = (values[first:last] for values in lane)
    along = np.linspace(0, 1, len(rows))
    if rng.random() < 0.6:
        half = np.where(along < 0.3, along * 0.35, 0.025)
        shapes = [band(left + rng.uniform(0.42, 0.58) * span, rows, half * span)]
    else:
        places = np.linspace(0.25, 0.75, int(rng.integers(3, 8)))
        shapes = [band(left + (p + rng.normal(0, 0.04) * along) * span, rows, 0.018 * span) for p in places]
    fill(scene.image, shapes, (235, 235, 235), rng.uniform(0.3, 0.9))


def add_vehicle(rng: np.random.Generator, scene: Scene, texture: Image) -> None:
    """A box with a window, lamps and a shadow, which stands on the road. Lines behind it stay labelled."""
    width, height = scene.size
    depth = (height - scene.vanishing[1]) * rng.uniform(0.12, 0.7)
    foot, middle = scene.vanishing[1] + depth, scene.vanishing[0] + depth * rng.uniform(-3, 3)
    half, tall = depth * rng.uniform(0.4, 0.8), depth * rng.uniform(0.9, 1.6)
    left, right = int(max(middle - half, 0)), int(min(middle + half, width))
    top, bottom = int(max(foot - tall, 0)), int(min(foot, height))
    if right - left < 8 or bottom - top < 8:
        return
    body: Image = cv2.resize(
        texture[: len(texture) // 2], (right - left, bottom - top), interpolation=cv2.INTER_LINEAR
    )
    body[:] = body * 0.35 + 0.65 * np.clip(rng.uniform(0, 255) + rng.normal(0, 25, 3), 0, 255)
    rows, columns = body.shape[:2]
    body[rows // 10 : rows * 2 // 5, columns // 8 : -columns // 8] //= 3
    body[rows // 2 : rows * 3 // 5, : columns // 6] = body[rows // 2 : rows * 3 // 5, -columns // 6 :] = (
        40,
        30,
        190,
    )
    body[rows * 5 // 6 :] //= 6
    scene.image[top:bottom, left:right] = body


def add_bonnet(rng: np.random.Generator, scene: Scene, row: float, real: Image | None = None) -> Scene:
    """Cover the picture from `row` down with a glossy bonnet, or a `real` one, and end the lines there."""
    width, height = scene.size
    top = int(max(row, scene.vanishing[1] + 0.15 * height, 8))
    if top >= height - 2:
        return scene
    tall = height - top
    above = scene.image[max(top - int(tall * rng.uniform(1, 4)), 0) : top][::-1]
    gloss = rng.uniform(0.05, 0.5)
    paint = np.clip(rng.uniform(0, 1) ** 2 * 200 + rng.normal(0, 18, 3), 0, 255)
    reflection = cv2.blur(cv2.resize(np.ascontiguousarray(above), (width, tall)), (5, 3))
    bonnet = cv2.transform(reflection, np.column_stack([np.eye(3) * gloss, paint * (1 - gloss)]))
    for _ in range(int(rng.integers(0, 5))):  # creases, vents and wiper arms
        start, end = (rng.uniform((0, 0), (width, tall)).astype(int).tolist() for _ in range(2))
        cv2.line(bonnet, start, end, (rng.uniform(0, 160),) * 3, int(rng.integers(1, 4)), cv2.LINE_AA)
    if real is not None:
        light = np.clip(above.mean() / 90, 0.25, 1.5) * rng.uniform(0.6, 1.5)
        bonnet = cv2.convertScaleAbs(cv2.resize(real, (width, tall)), alpha=light)
    edge = rng.uniform(0, 0.07) * height * np.linspace(-1, 1, width) ** 2
    covered = (np.arange(tall)[:, None] >= edge).astype(np.uint8)
    cv2.copyTo(bonnet, covered, scene.image[top:])
    known = np.ones((height, width), dtype=np.uint8) if scene.known is None else scene.known
    known[top:] = covered
    lines = tuple(cut for line in scene.lines if len(cut := _above(line, top)) >= 2)
    return replace(scene, lines=lines, known=known)


def _above(line: Array, row: float) -> Array:
    if not line[:, 1].min() < row < line[:, 1].max():
        return line[line[:, 1] <= row]
    return np.vstack([[columns_at(line, np.array([row]))[0], row], line[line[:, 1] < row]])


def add_wiper(rng: np.random.Generator, scene: Scene) -> None:
    rows = np.array([rng.uniform(0, 0.5), 1.0]) * scene.size[1]
    strip = band(rng.uniform(0, scene.size[0], 2), rows, rng.uniform(0.005, 0.03, 2) * scene.size[0])
    fill(scene.image, [strip], (12, 12, 12), rng.uniform(0.6, 1.0))


def paste_sky(scene: Scene, other: Scene) -> None:
    """Replace what is above the horizon with that part of another picture."""
    rows, other_rows = int(min(scene.vanishing[1], scene.size[1])) - 2, int(other.vanishing[1])
    if rows > 4 and other_rows > 16:
        scene.image[:rows] = cv2.resize(other.image[:other_rows], (scene.size[0], rows))
