"""The trust that a line earns: by its paint, by its age, and by where it turned up."""

from __future__ import annotations

from collections.abc import Sequence

from lane_perception.clock import blend
from lane_perception.geometry.camera import Camera
from lane_perception.road.tracking import Track

FADED = 0.12
"""A line with less evidence is not reported."""
FULL_EVIDENCE = 0.6
FULL_AGE = 0.8
_UNSEEN_SECONDS = 1.5
"""A line gains its confidence over the first, and loses it over the second while it is hidden."""
_RISING_SECONDS, _FADING_SECONDS = 0.15, 2.5
_WEIGHING_SECONDS = 0.075
"""Paint changes little from frame to frame, so that of a known line is weighed only this often."""
_UNDER = 0.22
"""Lane widths from the vehicle's middle, within which a line is between the tyres."""
_NEIGHBOUR = (0.75, 1.3)
"""Lane widths between two lines that bound a lane."""
_UNDER_SECONDS, _SPLITTING_SECONDS = 0.5, 2.0


def weigh_paint(track: Track, step: float, camera: Camera | None) -> None:
    """Take the paint of a line that was just seen.

    Paint wears away for seconds at a time, so evidence fades slowly: but no more slowly than it was gathered.
    """
    track.unweighed_for += step
    if track.seen_for > FULL_AGE and track.unweighed_for < _WEIGHING_SECONDS:
        return
    step, track.unweighed_for = track.unweighed_for, 0.0
    track.marking.observe(track.last.paint, step, camera)
    now, before = track.marking.evidence, track.evidence
    if now is None or before is None:
        track.evidence = now
    else:
        seconds = _RISING_SECONDS if now > before else min(track.seen_for / 2 + step, _FADING_SECONDS)
        track.evidence = before + blend(step, seconds) * (now - before)


def support(track: Track) -> float:
    """From 0 to 1, by the paint alone. A line that nobody has checked is taken on the detector's word."""
    return 1.0 if track.evidence is None else min(track.evidence / FULL_EVIDENCE, 1.0)


def has_faded(track: Track) -> bool:
    return track.evidence is not None and track.evidence < FADED


def confidence(track: Track) -> float:
    age = 1.0 if track.from_the_start else min(track.seen_for / FULL_AGE, 1.0)
    return support(track) * age * max(1 - track.hidden_for / _UNSEEN_SECONDS, 0.0)


def clear_newcomers(
    tracks: Sequence[Track], lane: tuple[Track, Track] | None, width: float, shift: float
) -> None:
    """Clear each line that has a reason to be where it is. Until then it is left out.

    Real lines come in from the side. One that turns up under the vehicle needs a neighbour a lane away. One
    that splits the good `lane`, as arrows, seams and tyre tracks do, needs seconds of clear paint as well.
    `shift` takes a slope to a place beside the vehicle's middle.
    """
    for track in tracks:
        if track.cleared:
            continue
        splits = lane is not None and lane[1].found < track.found < lane[0].found
        under = abs(track.found + shift) < _UNDER * width
        if splits and (track.seen_for < _SPLITTING_SECONDS or support(track) < 1):
            continue
        track.cleared = not under or (
            (track.from_the_start or track.seen_for >= _UNDER_SECONDS)
            and any(_bound_a_lane(track, other, width) for other in tracks)
        )


def _bound_a_lane(track: Track, other: Track, width: float) -> bool:
    lanes = abs(track.found - other.found) / width
    return _NEIGHBOUR[0] < lanes < _NEIGHBOUR[1] and other.shown and not has_faded(other)
