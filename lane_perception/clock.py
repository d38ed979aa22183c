"""Time from stamps that cannot be trusted: `Timekeeper` gives a frame its time, `Clock` a stage its step."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

LONGEST_STEP = 1.5
"""Seconds; after a longer gap the road is another one."""
_USUAL_STEP = 1 / 30
_SHORTEST_STEP = 1e-3
PREVIEW_FRAMES = 6
"""How many frames `Timekeeper.preview` needs."""
_FASTEST_STEP = 1 / 500
"""No road camera is faster, so stamps that are closer together are in the wrong unit or were taken late."""
_SHUFFLE = 0.2
"""Seconds by which frames may overtake each other. A longer way back is a clock that starts again."""
_LONGEST_PAUSE = 10.0
"""Seconds; as in players, a longer gap in a spliced stream is a jump of its clock."""
_FAULTS_TO_DOUBT, _STEPS_TO_TRUST = 3, 10
_RESTART = "the stamps start again"


class _Dial:
    """One clock, and how far the frames' time is ahead of it."""

    def __init__(self) -> None:
        self.reading = self.step = math.nan
        self.lead = 0.0

    def read(self, reading: float | None) -> None:
        reading = reading if reading is not None and math.isfinite(reading) else math.nan
        self.reading, self.step = reading, reading - self.reading

    @property
    def runs(self) -> bool:
        return self.step >= _FASTEST_STEP

    @property
    def time(self) -> float:
        return self.reading + self.lead

    def set(self, time: float) -> None:
        if not math.isnan(self.reading):
            self.lead = time - self.reading


class Timekeeper:
    """Decides the time of each frame of one video, folder, bag or topic. The times always rise.

    Sound stamps pass unchanged. For others the times of arrival stand in, and failing those the usual pace.
    Stamps that start again, as a looping bag's or a simulator's do, become a gap, which resets the stages.
    """

    def __init__(
        self,
        say: Callable[[str], object],
        arrivals: str = "the times of recording",
        *,
        step: float = _USUAL_STEP,
        spliced: bool = False,
    ) -> None:
        """`say` is told once what was mended, and `arrivals` names the second clock for it.

        `step` is the pace to assume until the stamps show one. A `spliced` stream, such as a video, shows
        its frames one after another wherever its clock jumps.
        """
        self._say, self._arrivals, self._spliced = say, arrivals, spliced
        self._usual = step if _FASTEST_STEP <= step <= LONGEST_STEP else _USUAL_STEP
        self._stamp, self._arrival = _Dial(), _Dial()
        self._time = -math.inf
        self._doubted = self._jumped = False
        self._faults = self._sound = self._guesses = 0
        """How many in a row: faulty stamps, sound stamps, and times that no clock gave."""
        self._said: set[bool] = set()

    def preview(self, first: Iterable[tuple[float, float]]) -> None:
        """Take the first frames' stamps and arrivals ahead, so that bad stamps are never used."""
        trial = Timekeeper(lambda _: None)
        mended = []
        for stamp, arrival in first:
            trial.time(stamp, arrival)
            mended.append(trial._faults > 0 and trial._arrival.runs)
        self._doubted = 2 * sum(mended) > max(len(mended) - 1, 0)

    def time(self, stamp: float | None, arrival: float | None = None) -> float:
        """The next frame's time, from its own stamp and the time when it was recorded or arrived."""
        self._stamp.read(stamp)
        self._arrival.read(arrival)
        if self._time == -math.inf:
            dials = (self._arrival, self._stamp) if self._doubted else (self._stamp, self._arrival)
            time = next((dial.reading for dial in dials if not math.isnan(dial.reading)), 0.0)
            self._stamp.set(time)
            self._arrival.set(time)
        else:
            time = self._next(self._fault())
            self._jumped = self._stamp.step < -_SHUFFLE or self._stamp.step > LONGEST_STEP
        self._time = max(time, math.nextafter(self._time, math.inf))
        return self._time

    def _fault(self) -> str | None:
        """What is wrong with the latest stamp, in words for the user."""
        stamp, step, waited = self._stamp.reading, self._stamp.step, self._arrival.step
        if math.isnan(stamp) or (stamp == 0 and not -1e8 < step < 0):  # no clock goes from a date to 0
            return "the images have no stamps"
        if not self._doubted and self._faults and _FASTEST_STEP <= self._stamp.time - self._time <= _SHUFFLE:
            return None  # back in line after a stray stamp
        if step < -max(_SHUFFLE, 2.5 * self._usual):
            return "the stamps jump back" if self._spliced or self._jumped else _RESTART
        if not step >= _FASTEST_STEP:
            if step > 0:
                return "the stamps are too close together for a camera, as in a wrong unit"
            return "the stamps go back" if step < 0 else "the stamps repeat"
        if self._arrival.runs and step > 4 * waited:
            if stamp % 1 == step % 1 == 0 and step <= LONGEST_STEP:
                return "the stamps are whole seconds"
            # Arrivals that never kept the stamps' pace, as in a bag written offline, cannot deny one gap.
            in_step = self._sound and 0.5 < waited / self._usual < 2
            if step > LONGEST_STEP >= waited and (in_step or self._jumped):
                return "the stamps jump ahead"
        return "the stamps jump ahead" if self._spliced and step > _LONGEST_PAUSE else None

    def _next(self, fault: str | None) -> float:
        self._faults, self._sound = (self._faults + 1, 0) if fault else (0, self._sound + 1)
        if self._faults >= _FAULTS_TO_DOUBT and self._arrival.runs:
            self._doubted = True
        elif self._doubted and self._sound >= _STEPS_TO_TRUST:
            self._doubted = False
            self._stamp.set(self._time + self._stamp.step)
        if fault == _RESTART:
            self._say_once(f"{fault}, so the lines are forgotten and the time runs on after a gap", True)
            time = self._time + LONGEST_STEP + self._usual
            self._stamp.set(time)
        elif fault or self._doubted:
            time = self._follow(self._arrival)
            if fault:
                cure = f"{self._arrivals} stand in" if self._arrival.runs else "the usual pace is kept"
                self._say_once(f"{fault}, so {cure}", False)
            return time
        else:
            time = self._follow(self._stamp)
        self._arrival.set(time)
        return time

    def _follow(self, dial: _Dial) -> float:
        """The time by that clock if it runs, else a guess."""
        if not dial.runs:
            self._guesses += 1
            # A frame that merely shares its stamp with the last must not overtake the next.
            shared = self._guesses == 1 and abs(self._stamp.step) < _FASTEST_STEP
            return self._time + self._usual / (2 if shared else 1)
        ahead = dial.time - self._time
        if not _SHORTEST_STEP <= ahead <= dial.step + _SHUFFLE:  # it has jumped since it was last followed
            dial.set(self._time + dial.step)
        if dial.step <= LONGEST_STEP:
            stood = self._guesses if 0 < ahead < dial.step - _SHORTEST_STEP else 0
            self._usual = max(dial.step / (stood + 1), _FASTEST_STEP)
        self._guesses = 0
        return dial.time

    def _say_once(self, line: str, restart: bool) -> None:
        if restart not in self._said:
            self._said.add(restart)
            self._say(line)


class Clock:
    def __init__(self) -> None:
        self._stamp: float | None = None
        self.step = _USUAL_STEP
        """Seconds since the frame before. Where the stamps don't tell, the last step that they did."""

    def advance(self, stamp: float) -> bool:
        """Take the next stamp. False if it breaks with the past: the first one, a gap or a jump back."""
        stamp = stamp if math.isfinite(stamp) else 0.0
        before, self._stamp = self._stamp, stamp
        if before is None or not 0 <= stamp - before <= LONGEST_STEP:
            return False
        if stamp - before >= _SHORTEST_STEP:
            self.step = stamp - before
        return True


def blend(step: float, seconds: float) -> float:
    """The weight of a new value in an average that forgets over `seconds`, at any frame rate."""
    return -math.expm1(-step / seconds)
