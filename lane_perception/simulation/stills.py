"""Random pictures with exact labels, through any camera, to train a detector on."""

from __future__ import annotations

import math
from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator

from lane_perception.arrays import Array, Image
from lane_perception.geometry.camera import Camera, Intrinsics, Mount
from lane_perception.simulation.backgrounds import Background
from lane_perception.simulation.bonnet import Bonnet
from lane_perception.simulation.chance import noise, pick, shade
from lane_perception.simulation.layout import PERIOD, Pose, Road
from lane_perception.simulation.renderer import Renderer
from lane_perception.simulation.shapes import Builder
from lane_perception.simulation.streets import add_kerbs, add_parked, add_queues, as_street, random_sites
from lane_perception.simulation.traffic import add_vehicle
from lane_perception.simulation.view import View
from lane_perception.simulation.world import random_road, random_world

NIGHT_SHARE = 0.17


def random_still(
    rng: Generator,
    size: tuple[int, int],
    night_share: float = NIGHT_SHARE,
    *,
    street: bool = False,
    unmarked: bool = False,
    background: Background | None = None,
) -> tuple[Image, list[Array], float]:
    """A picture of `size` (width, height), its lines, and the row of its horizon.

    Lines are (n, 2) pixels, near end first, listed left to right: the own lane's two and the next on
    each side. They run through dashes and behind vehicles, and end at a bonnet. An unpainted road has none.

    A `street` has a junction, a ramp or symbols, and often queues, parked vehicles, rails or a wet road.
    An `unmarked` road has no lane markings. With a `background`, it is night if it is night there.
    """
    urban, night = rng.random() < (0.8 if street else 0.6), rng.random() < night_share
    night = night if background is None else background.night
    road = _random_road(rng, urban)
    road = replace(as_street(rng, road) if street else road, painted=road.painted and not unmarked)
    camera, horizon = _random_camera(rng, size)
    pose = _random_pose(rng, road)
    # The vehicle in front leaves some road in view, or the labels would be guesses.
    headway = 2 + camera.mount.height * camera.intrinsics.fy / (0.6 * (size[1] - horizon))
    things = _street_things(rng, road, pose, headway) if street else _random_traffic(rng, road, pose, headway)
    sites = random_sites(rng, road, pose) if street else ()
    wet = rng.uniform(0.5, 1) if street and rng.random() < (0.6 if night else 0.1) else 0.0
    roadside = background is None or bool(wet and night)  # its lamps throw the streaks
    detail = 1 if background is None else 0
    world = random_world(
        rng, road, things, night=night, detail=detail, sites=sites, wet=wet, roadside=roadside
    )
    bonnet = None
    if rng.random() < 0.5:
        bonnet = Bonnet(rng, size, rng.uniform(0.08, 0.42) * (1 - horizon / size[1]), 1 - world.darkness)
    renderer, view = Renderer(world, camera.intrinsics, bonnet), View(camera, pose)
    behind = None if background is None else background.fitted(rng, size, horizon)
    return _photograph(rng, renderer.render(view, background=behind), horizon), renderer.lines(view), horizon


def _random_road(rng: Generator, urban: bool) -> Road:
    width = rng.uniform(2.9, 3.7) if urban else rng.uniform(3.1, 3.9)
    road = random_road(
        rng, pick(rng, (1, 2, 2, 3, 3, 4, 4, 5)), width, urban, pick(rng, (0.1, 0.3, 0.6, 0.85))
    )
    return replace(road, painted=rng.random() > 0.06)


def _random_camera(rng: Generator, size: tuple[int, int]) -> tuple[Camera, float]:
    view = math.radians(rng.triangular(40, 70, 140))
    lens = Intrinsics.from_field_of_view(*size, view)
    if rng.random() < math.degrees(view) / 40 - 2:
        focal = size[0] / view
        lens = replace(lens, fx=focal, fy=focal, model="equidistant", distortion=(0.0,) * 4)
    height = rng.uniform(1.1, 1.7) if rng.random() < 0.75 else rng.uniform(1.7, 2.8)
    horizon = rng.uniform(0.2, 0.65) * size[1]
    pitch = -math.atan(lens.undistort(np.array([lens.cx, horizon]))[1])
    mount = Mount(height, pitch, yaw=rng.normal(0, 0.035), roll=rng.normal(0, 0.02))
    return Camera(lens, mount), horizon


def _random_pose(rng: Generator, road: Road) -> Pose:
    centres = road.lane_centres
    lane_width = road.markings[1].d - road.markings[0].d
    offset = rng.normal(0, 0.3) if rng.random() < 0.65 else rng.uniform(-0.5, 0.5) * lane_width
    curvature = rng.normal(0, pick(rng, (0.0, 0.0007, 0.0007, 0.002, 0.005, 0.009)))
    return Pose(
        s=rng.uniform(0, PERIOD),
        d=rng.choice(centres) + offset,
        heading=rng.normal(0, 0.01 + 0.025 * abs(offset)),
        curvature=float(np.clip(curvature, -0.02, 0.02)),
        sag=rng.normal(0, pick(rng, (0.0, 0.0001))),
    )


def _random_traffic(rng: Generator, road: Road, pose: Pose, headway: float) -> Builder:
    builder = Builder()
    spacing = pick(rng, (8, 20, 50, 300) if road.urban else (20, 50, 100, 300))
    files = [(centre, spacing) for centre in road.lane_centres]
    for side, edge, outer in (
        (-1, road.right_edge, road.markings[0]),
        (1, road.left_edge, road.markings[-1]),
    ):
        if road.urban and abs(edge - outer.d) > 1.8 and rng.random() < 0.6:
            files.append((edge - side * 0.7, 2))  # parked
    for d, mean_gap in files:
        ahead = (headway if abs(d - pose.d) < 2.6 else -2) + rng.exponential(mean_gap)
        while ahead < 80:
            add_vehicle(rng, builder, pose.s + ahead, d + rng.normal(0, 0.25), 1 if d > pose.d else -1)
            ahead += 8 + rng.exponential(mean_gap)
    return builder


def _street_things(rng: Generator, road: Road, pose: Pose, headway: float) -> Builder:
    if rng.random() < 0.35:
        builder = Builder()
        add_queues(rng, builder, road, pose, 0.8 * headway)
    else:  # without the parked vehicles, which follow
        builder = _random_traffic(rng, replace(road, urban=False), pose, headway)
    if road.urban:
        add_parked(rng, builder, road, pose)
        add_kerbs(rng, builder, road)
    return builder


def _photograph(rng: Generator, image: Image, horizon: float) -> Image:
    """What flat faces lack, and what a lens, a windscreen and a sensor add."""
    height, width = shape = image.shape[:2]
    rows = np.arange(height, dtype=np.float32)[:, None]
    # Clutter is strongest about the horizon, where real scenes are busiest.
    clutter = rng.uniform(0.02, 0.12) * np.exp(-(((rows - horizon + 0.08 * height) / (0.14 * height)) ** 2))
    gain = 1 + noise(rng, shape, (height // 16, width // 16), octaves=4) * (clutter + 0.01)
    gain += noise(rng, shape, (height // 2, width // 2)) * rng.uniform(0.005, 0.05)
    shade(image, gain)
    across, down = np.meshgrid(np.linspace(-1, 1, 32), np.linspace(-1, 1, 18))
    shade(image, rng.uniform(0.75, 1.15) * (1 - rng.uniform(0, 0.25) * (across**2 + down**2)))
    for _ in range(rng.poisson(0.7)):  # glare, or a lamp's streak on a wet road
        spread = (across - rng.uniform(-1, 1)) / rng.uniform(0.04, 0.6), (down - rng.uniform(-1, 0.7)) / 0.6
        glare = np.exp(-(spread[0] ** 2) - spread[1] ** 2)[..., None] * rng.uniform(0.75, 1, 3)
        image = cv2.add(image, cv2.resize((glare * rng.uniform(15, 90)).astype(np.uint8), (width, height)))
    return cv2.GaussianBlur(image, (5, 5), rng.uniform(0.35, 1.0))
