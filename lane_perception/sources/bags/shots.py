"""A bag's images, each with what the other topics had said by its time."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from lane_perception.errors import InputError
from lane_perception.frame import VehicleState
from lane_perception.geometry.camera import Intrinsics
from lane_perception.pixels.picture import Pixels
from lane_perception.sources.bags.salvage import RawMessage
from lane_perception.sources.bags.storage import StorageFile
from lane_perception.sources.bags.topics import BagTopics
from lane_perception.sources.packets import PacketDecoder, is_video
from lane_perception.sources.vehicle import Header, VehicleSignals, header_of

_NO_HEADER, _UNKNOWN = Header(0.0, ""), VehicleState()


@dataclass(frozen=True)
class Shot:
    content: Any
    """An image message, still to be decoded; the `Pixels` of a video; or the InputError that it gave."""
    recorded: float
    header: Header = _NO_HEADER
    intrinsics: Intrinsics | None = None
    vehicle: VehicleState = _UNKNOWN


class Shots:
    """One pass over a bag. Faults of topics other than the images' are told to `report`."""

    def __init__(
        self,
        topics: BagTopics,
        intrinsics: Intrinsics | None,
        report: Callable[[str], None],
        threads: int = 1,
    ) -> None:
        self._topics, self._intrinsics, self._report = topics, intrinsics, report
        self._signals = VehicleSignals()
        self.video: PacketDecoder[Shot] = PacketDecoder(threads)

    def of(self, messages: Iterable[tuple[StorageFile, RawMessage]]) -> Generator[Shot, None, None]:
        """In the order of showing."""
        for storage, raw in messages:
            topic, recorded = (raw.topic, raw.type), raw.time_ns / 10**9
            try:
                message = storage.deserialize(raw)
                if topic != self._topics.image:
                    self._take(topic, message, recorded)
                    continue
                shot = Shot(
                    message, recorded, header_of(message), self._intrinsics, self._signals.state(recorded)
                )
                yield from _filled(self.video.decode(message, shot)) if is_video(message) else [shot]
            except InputError as error:
                if topic == self._topics.image:
                    yield Shot(error, recorded)
                else:
                    self._report(f"a message on {raw.topic} was not used: {error}")
        try:
            yield from _filled(self.video.flush())
        except InputError as error:
            self._report(f"{self._topics.image.name}: {error}")

    def _take(self, topic: tuple[str, str], message: Any, recorded: float) -> None:
        topics = self._topics
        if topic == topics.camera_info:
            self._intrinsics = Intrinsics.from_camera_info(message, topics.image.name)
        elif topic == topics.speed:
            self._signals.take_speed(message, recorded)
        elif topic == topics.turn_indicators:
            self._signals.take_indicators(message, recorded)
        else:
            self._signals.take_indicator("left" if topic == topics.turn_left else "right", message, recorded)


def _filled(pictures: list[tuple[Pixels, Shot]]) -> Iterator[Shot]:
    return (replace(shot, content=pixels) for pixels, shot in pictures)
