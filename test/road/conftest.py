"""Drives without pixels: lines projected from a known road, with a detector's faults added."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np
import pytest

from lane_perception.frame import Frame, VehicleState
from lane_perception.geometry.camera import Camera, GivenCamera, Intrinsics, Mount
from lane_perception.geometry.lines import Detection, ImageLine, Paint
from lane_perception.road.stage import RoadStage
from lane_perception.settings import Settings

SPEED = 25.0
PAINTED = Paint(12.0, 0.0, (1,) * 40, 300.0, -4.0, 4.0, 0.0, 0.0)
BARE = Paint(0.4, 0.0, (0,) * 40, 300.0, 0.0, 0.0, None, 0.0)
AHEAD = np.geomspace(1.0, 50.0, 60)


@dataclass
class SketchedDrive:
    lens: Intrinsics = Intrinsics.from_field_of_view(640, 360, math.radians(62))  # noqa: RUF009
    mount: Mount = Mount(1.3, pitch=0.06, yaw=0.02, x=-0.8)  # noqa: RUF009
    offset: Callable = lambda time: 0.0
    """The vehicle's place, left of the first lane's centre."""
    lines: Callable = lambda time: (5.4, 1.8, -1.8, -5.4)
    """The places of the lines that are detected; a pair is a place and a score."""
    turned: Callable = lambda time: {}
    """Angles added to the mount."""
    painted: Callable | None = None
    """Whether the picture shows paint, by the time and the line's place; None for no check."""
    curvature: float = 0.0
    seconds: float = 6.0
    fps: float = 15.0
    noise: float = 1.0
    """Pixels at 384 across."""
    missed: float = 0.0
    false: float = 0.0
    seed: int = 0

    @property
    def given(self):
        return GivenCamera(self.lens, asdict(self.mount))

    def __iter__(self):
        rng = np.random.default_rng(self.seed)
        image = np.broadcast_to(np.uint8(0), (self.lens.height, self.lens.width, 3))
        for time in np.arange(round(self.seconds * self.fps)) / self.fps:
            yield Frame(image, float(time), vehicle=VehicleState(SPEED)), self._detect(time, rng)

    def run(self, given=None, **settings):
        stage = RoadStage(Settings(**settings), given)
        return [stage.process(frame, detection) for frame, detection in self]

    def _detect(self, time, rng):
        turned = self.turned(time)
        mount = {name: value + turned.get(name, 0) for name, value in asdict(self.mount).items()}
        camera = Camera(self.lens, Mount(**mount))
        heading = (self.offset(time + 0.01) - self.offset(time - 0.01)) / 0.02 / SPEED
        lines = []
        for line in self.lines(time):
            place, score = line if isinstance(line, tuple) else (line, 0.9)
            y = place - self.offset(time) - heading * AHEAD + self.curvature * AHEAD**2 / 2
            pixels = camera.to_image(np.column_stack((AHEAD, y)))
            pixels = pixels[((pixels >= 0) & (pixels < (self.lens.width, self.lens.height))).all(axis=1)]
            if len(pixels) >= 4 and rng.random() >= self.missed:
                paint = self.painted and (PAINTED if self.painted(time, place) else BARE)
                lines.append(ImageLine(self._bent(pixels, rng), score, paint))
        if rng.random() < self.false:
            ends = rng.uniform((0, 0.8, 0.2, 0.45), (1, 1, 0.8, 0.6)).reshape(2, 2)
            lines.append(ImageLine(np.linspace(*ends * (self.lens.width, self.lens.height), 20), 0.7))
        return Detection(tuple(lines))

    def _bent(self, pixels, rng):
        """A detector fits curves, so its errors are smooth, and largest at the near end."""
        near = (pixels[:, 1] - pixels[-1, 1]) / (pixels[0, 1] - pixels[-1, 1])
        errors = np.polyfit([0, 0.5, 1], rng.normal(0, (1, 1, 2.5)), 2)
        pixels[:, 0] += np.polyval(errors, near) * self.noise * self.lens.width / 384
        return pixels


@pytest.fixture(scope="session")
def drive():
    return SketchedDrive
