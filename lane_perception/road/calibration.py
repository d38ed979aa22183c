"""The camera's mount, from the lanes that it sees.

Every frame with an own lane measures the mount roughly. Medians over half-second spells, and then over
minutes of spells, outvote bounce, hills, lane changes and false lines.
"""

from __future__ import annotations

import itertools
import logging
import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from lane_perception.geometry.camera import Mount
from lane_perception.road.centring import Centring
from lane_perception.road.learnt import Learnt
from lane_perception.road.positions import COMMON_WIDTH
from lane_perception.road.shape import Shape

SETTLE_SECONDS = 1.0
SETTLE_FRAMES = 5
_ODD_LANE_SECONDS = 2.5
"""A lane of an uncommon or an unsteady width may be two with a line missing, so it takes this long."""
_WIDTH_SLACK, _STEADY_SHARE = 1.15, 0.8
SETTLE_SPREAD = {"pitch": math.radians(1.0), "yaw": math.radians(5.0)}
"""Half of the frames must be this near to their median; lines in clouds or on a ceiling are not."""
KNOCK = {"pitch": (math.radians(2.0), 6), "yaw": (math.radians(4.0), 12)}
"""The camera has moved when an angle is off by this much, to one side, in so many spells running."""
_RESUMED_HASTE = 3
"""A mount from an earlier drive is given up this many times sooner, until this drive has borne it out."""
_OTHER_HEIGHT = (1.3, 3)
"""A resumed camera is at another height if lanes measure this many times more or less, in so many spells."""
_MISFIT_SECONDS = 5.0
_WIDER, _WIDER_SECONDS = 1.15, 8.0
"""A lane this much wider than the usual one is an exit or lacks a line, until it has lasted this long."""
PITCH_LIMITS = (-0.8, 0.8)
YAW_LIMIT = 0.5
SPELL_SECONDS = 0.5
_ANGLE_SPELLS = 120
_LANE_SPELLS = 1200
_ROLL_SPELLS = 10
_ROLL_AGREEMENT = math.radians(1.0)
_ROLL_LIMIT = math.radians(8.0)
_RESUMED_SPELLS = 40
"""What an earlier drive's mount counts for, so that this one's outvotes it in 20 s."""
_CAR_LANE = 2.7
"""A lane's width in camera heights, until one has been seen."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Measurement:
    pitch: float
    yaw: float
    width: float
    """The own lane's, in camera heights."""
    offset: float
    """The camera's place left of the lane's centre, as a share of its width."""
    roll: float | None


class Calibrator:
    def __init__(self, given: Mapping[str, float], lane_width: float) -> None:
        self._given = dict(given)
        self._doubted: set[str] = set()
        self._lane_width = lane_width
        self._restart()
        self._estimate([])

    def _restart(self) -> None:
        self._spells: deque[_Measurement] = deque(maxlen=_LANE_SPELLS)
        self._frames: deque[_Measurement] = deque(maxlen=512)
        self._centring = Centring()
        self._seconds = 0.0
        self._misfit_for = self._wider_for = 0.0
        self._on_trial = 0
        """Spells until a resumed mount counts as this drive's own."""

    def give(self, given: Mapping[str, float]) -> None:
        """Change what is given, and keep what has been learnt."""
        self._given = dict(given)
        self._doubted &= given.keys()
        self._estimate(self._spells)

    @property
    def learnt(self) -> Learnt | None:
        if not self._spells:
            return None
        return Learnt(self.mount, self.width, self._centring.usual, self._centring.spells * SPELL_SECONDS)

    def resume(self, learnt: Learnt) -> None:
        self._restart()
        mount, spells = learnt.mount, max(round(learnt.seconds / SPELL_SECONDS), 1)
        earlier = _Measurement(mount.pitch, mount.yaw, learnt.lane, learnt.place, mount.roll or None)
        self._spells.extend([earlier] * min(spells, _RESUMED_SPELLS))
        self._centring = Centring(learnt.place, spells)
        self._on_trial = max(count for _, count in KNOCK.values())
        self._estimate(self._spells)

    @property
    def offset_known(self) -> bool:
        return "y" in self._given

    def doubt(self, side: int) -> float:
        """Metres by which the camera may be further to the left (1) or the right (-1) than `mount` has it."""
        return 0.0 if self.offset_known else self._centring.doubt(side) * self.width * self.mount.height

    @property
    def state(self) -> str:
        if {"height", "pitch"} <= self._given.keys() and not self._doubted:
            return "given"
        return "estimated" if self._spells else "estimating"

    @property
    def given_width(self) -> float | None:
        """The nominal lane in camera heights, if the height is given."""
        known = "height" in self._given and "height" not in self._doubted
        return self._lane_width / self._given["height"] if known else None

    def doubt_height(self, step: float) -> None:
        """Take a frame that shows a lane, but none that the given height allows."""
        self._misfit_for += min(step, SPELL_SECONDS)
        if self._misfit_for > _MISFIT_SECONDS and not self._spells and self.given_width:
            _log.warning(
                "no lane fits a camera %.2f m above the road; estimating its height", self.mount.height
            )
            self._doubted.add("height")
            self._estimate([])

    def observe(self, shape: Shape, left: float, right: float, slopes: Sequence[float], step: float) -> None:
        """Take a frame as seen through `mount`: its shape, the own lines' slopes, and all slopes."""
        pitch = self.mount.pitch - math.atan(shape.horizon)
        yaw = self.mount.yaw - math.atan(shape.direction)
        if not PITCH_LIMITS[0] < pitch < PITCH_LIMITS[1] or abs(yaw) > YAW_LIMIT or left <= right:
            return
        # Three lines that meet on another horizon are no exit or merge: the calibration is what is wrong.
        elsewhere = len(slopes) > 2 and abs(shape.horizon) > KNOCK["pitch"][0]
        if self._is_passing_width(left - right, step) and not elsewhere:
            return
        tilt = _tilt(slopes, left, right)
        roll = None if tilt is None else self.mount.roll + tilt
        self._frames.append(_Measurement(pitch, yaw, left - right, (left + right) / (right - left) / 2, roll))
        self._seconds += min(step, SPELL_SECONDS)
        if not self._spells:
            self._settle()
        elif self._seconds >= SPELL_SECONDS - 1e-6:
            self._close_spell()
            self._notice_knock()
            self._estimate(self._spells)

    def _is_passing_width(self, width: float, step: float) -> bool:
        wider = bool(self._spells) and not self._on_trial and width > _WIDER * self.width
        self._wider_for = min(max(self._wider_for + (step if wider else -step / 2), 0.0), _WIDER_SECONDS)
        return wider and self._wider_for < _WIDER_SECONDS and self.given_width is None

    def _settle(self) -> None:
        self._estimate([_median_of(self._frames)])
        if self._seconds < SETTLE_SECONDS - 1e-6 or len(self._frames) < SETTLE_FRAMES:
            return
        if self._seconds < _ODD_LANE_SECONDS and self._is_odd_lane():
            self._frames.popleft()
            return
        for name, limit in SETTLE_SPREAD.items():
            angles = [getattr(frame, name) for frame in self._frames]
            middle = median(angles)
            if median(abs(angle - middle) for angle in angles) > limit:
                self._frames.popleft()
                return
        self._close_spell()

    def _is_odd_lane(self) -> bool:
        low, high = self.width / _WIDTH_SLACK, self.width * _WIDTH_SLACK
        steady = sum(low < frame.width < high for frame in self._frames) >= _STEADY_SHARE * len(self._frames)
        return not (steady and (self.given_width or (high > COMMON_WIDTH[0] and low < COMMON_WIDTH[1])))

    def _close_spell(self) -> None:
        self._spells.append(_median_of(self._frames))
        self._centring.add(self._spells[-1].offset)
        self._on_trial = max(self._on_trial - 1, 0)
        self._frames.clear()
        self._seconds = 0.0

    def _notice_knock(self) -> None:
        factor, count = _OTHER_HEIGHT
        ratios = [spell.width / self.width for spell in _latest(self._spells, count)]
        if self._on_trial and (min(ratios) > factor or max(ratios) < 1 / factor):
            self._start_again(f"height is {1 / median(ratios):.1f} times that of")
            return
        for name, (limit, usual_count) in KNOCK.items():
            count = usual_count // _RESUMED_HASTE if self._on_trial else usual_count
            recent = [getattr(spell, name) for spell in _latest(self._spells, count)]
            if len(recent) < count:
                continue
            errors = [angle - getattr(self.mount, name) for angle in recent]
            if min(errors) > limit or max(errors) < -limit:
                self._doubted |= KNOCK.keys() & self._given.keys()
                self._start_again(f"{name} is {math.degrees(median(errors)):+.1f} degrees from")
                return
            if name in self._doubted and all(abs(angle - self._given[name]) < limit / 3 for angle in recent):
                self._doubted.remove(name)

    def _start_again(self, change: str) -> None:
        _log.warning("the camera's %s its calibration; estimating the mount anew", change)
        latest = self._spells[-1]
        self._restart()
        self._frames.append(latest)

    def _estimate(self, spells: Sequence[_Measurement]) -> None:
        spells = spells or self._frames
        self.width = self.given_width or _CAR_LANE
        """The usual lane in camera heights."""
        estimate = {}
        if spells:
            recent = _latest(spells, _ANGLE_SPELLS)
            rolls = [spell.roll for spell in recent if spell.roll is not None]
            self.width = median(spell.width for spell in spells)
            estimate = {
                "pitch": median(spell.pitch for spell in recent),
                "yaw": median(spell.yaw for spell in recent),
                "roll": median(rolls) * min(len(rolls) / _ROLL_SPELLS, 1.0) if rolls else 0.0,
                "y": self._centring.offset * self._lane_width,
            }
        given = {name: value for name, value in self._given.items() if name not in self._doubted}
        self.mount = Mount(**{"height": self._lane_width / self.width} | estimate | given)


def _latest(spells: Sequence[_Measurement], count: int) -> list[_Measurement]:
    return list(itertools.islice(reversed(spells), count))


def _median_of(frames: Iterable[_Measurement]) -> _Measurement:
    pitch, yaw, width, offset, rolls = zip(*(vars(frame).values() for frame in frames), strict=True)
    known = [roll for roll in rolls if roll is not None]
    roll = median(known) if 3 * len(known) >= len(rolls) else None
    return _Measurement(median(pitch), median(yaw), median(width), median(offset), roll)


def _tilt(slopes: Sequence[float], left: float, right: float) -> float | None:
    """The roll that makes both neighbouring lanes as wide as the own one, if one roll does.

    One neighbour is not enough: a narrow hard shoulder looks just like a rolled camera.
    """
    beyond_left = [slope for slope in slopes if slope > left]
    beyond_right = [slope for slope in slopes if slope < right]
    if not beyond_left or not beyond_right:
        return None
    by_left, by_right = (
        (a - 2 * b + c) / ((a - b) * c - (b - c) * a)
        for a, b, c in ((min(beyond_left), left, right), (left, right, max(beyond_right)))
    )
    agree = abs(by_left - by_right) < _ROLL_AGREEMENT and abs(by_left) < _ROLL_LIMIT
    return (by_left + by_right) / 2 if agree else None
