from dataclasses import replace

import numpy as np
import pytest

from lane_perception.geometry.lines import columns_at
from lane_perception.simulation.bonnet import Bonnet
from lane_perception.simulation.cameras import CAMERAS, named_camera
from lane_perception.simulation.layout import Marking, Pose, Road
from lane_perception.simulation.paint import paint_markings
from lane_perception.simulation.renderer import Renderer
from lane_perception.simulation.ripmap import COLUMNS, ROWS, Ripmap
from lane_perception.simulation.shapes import Builder
from lane_perception.simulation.traffic import add_vehicle
from lane_perception.simulation.view import View
from lane_perception.simulation.world import World

ROAD = Road((Marking(-1.8), Marking(1.8, stripe=0.1, duties=(1.0, 1.0))), -3, 3)


@pytest.fixture(scope="module")
def world():
    """White paint, and everything else black."""
    texture = np.zeros((ROWS, COLUMNS, 3), np.uint8)
    paint_markings(np.random.default_rng(0), ROAD, texture)
    return World(
        ROAD, Ripmap(texture), Builder().faces(), np.zeros((200, 8, 4), np.uint8), np.zeros(3), 1e6, 0
    )


def paint_near(image, line, share):
    """Pixels at the centre of brightness about the line, on the nearest `share` of its rows."""
    rows = np.arange(int(line[0, 1]), int(line[0, 1] + share * (line[-1, 1] - line[0, 1])), -1)
    found = []
    for row, column in zip(rows, columns_at(line, rows), strict=True):
        window = np.arange(round(column) - 40, round(column) + 41)
        if window[0] >= 0 and window[-1] < image.shape[1]:
            found.append((np.average(window, weights=image[row, window, 1]), row))
    assert len(found) > 20
    return np.array(found)


@pytest.mark.parametrize("name", CAMERAS)
@pytest.mark.parametrize(
    "pose",
    [Pose(), Pose(5000.3, 0.7, 0.03, 1 / 250), Pose(0, -0.4, 0, -1 / 100, 1 / 4000), Pose(sag=-1 / 4000)],
)
def test_the_true_lines_lie_on_the_paint(world, name, pose):
    view = View(named_camera(name, variant=3), pose)
    renderer = Renderer(world, view.camera.intrinsics)
    image, lines = renderer.render(view), renderer.lines(view)
    assert len(lines) == 2
    for line in lines:
        paint = paint_near(image, line, 0.7)
        assert np.abs(paint[:, 0] - columns_at(line, paint[:, 1])).mean() < 0.4


@pytest.mark.parametrize("name", CAMERAS)
def test_the_camera_model_measures_the_paint_where_the_road_has_it(world, name):
    view = View(named_camera(name, variant=5), Pose(d=0.5))
    renderer = Renderer(world, view.camera.intrinsics)
    for line, y in zip(renderer.lines(view), (1.3, -2.3), strict=True):
        ground = view.camera.to_ground(paint_near(renderer.render(view), line, 0.7))
        np.testing.assert_allclose(ground[:, 1], y, atol=0.015)


def test_lines_end_at_the_bonnet(world):
    view = View(named_camera("car"), Pose())
    bonnet = Bonnet(np.random.default_rng(0), (640, 360), 0.3, 1)
    assert all(line[0, 1] > 350 for line in Renderer(world, view.camera.intrinsics).lines(view))
    assert all(240 < line[0, 1] < 330 for line in Renderer(world, view.camera.intrinsics, bonnet).lines(view))


def test_a_vehicle_stands_on_the_road_where_it_was_put_and_drives_on(world):
    builder = Builder()
    add_vehicle(np.random.default_rng(0), builder, 15, 0, 1, speed=10)
    view = View(named_camera("car"), Pose())
    empty, busy = (
        Renderer(w, view.camera.intrinsics) for w in (world, replace(world, faces=builder.faces()))
    )
    for time, x in ((0, 15), (1, 25)):
        rows = np.flatnonzero((busy.render(view, time) != empty.render(view)).any(axis=(1, 2)))
        assert rows[-1] == pytest.approx(view.camera.to_image(np.array([x, 0]))[1], abs=3)


@pytest.mark.parametrize("pitch", [-1.0, 1.0])
def test_a_view_of_only_sky_or_only_ground_is_drawn(world, pitch):
    camera = named_camera("car", size=(101, 67))
    view = View(replace(camera, mount=replace(camera.mount, pitch=pitch)), Pose(d=1.8))
    image = Renderer(world, camera.intrinsics).render(view)
    assert image.shape == (67, 101, 3)
    assert image.any() == (pitch > 0)
