"""A ROS 1 or ROS 2 bag as frames, with no ROS installed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Generator, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.geometry.camera import Intrinsics
from lane_perception.sources.bags.layout import METADATA, bag_name, storage_files
from lane_perception.sources.bags.salvage import RawMessage
from lane_perception.sources.bags.storage import StorageFile
from lane_perception.sources.bags.topics import IMAGE, BagTopics, Topic, choose_topics
from lane_perception.sources.messages import decode_compressed, decode_image, is_depth
from lane_perception.sources.source import Source
from lane_perception.sources.vehicle import VehicleSignals, stamp_seconds


class BagSource(Source):
    """Every image of one topic in the order of recording, with the lens, speed and indicators of its time."""

    def __init__(self, path: Path, topic: str | None = None) -> None:
        super().__init__(path)
        self._name = bag_name(path) if path.is_dir() else path.name
        self._storages: list[StorageFile] = []
        files = storage_files(path)
        self.files = [*files, path / METADATA] if path.is_dir() else files
        try:
            self._open_storages(files)
            self.topics = self._choose_topics(topic)
        except BaseException:
            self.close()
            raise
        self.count = sum(storage.topics[self.topics.image] for storage in self._storages)

    def close(self) -> None:
        for storage in self._storages:
            storage.close()

    def _open_storages(self, files: list[Path]) -> None:
        for file in files:
            try:
                self._storages.append(StorageFile(file, self._report))
            except InputError as error:  # the other parts of a split bag are still of use
                self._report(str(error))
        if not self._storages:
            raise InputError(self.problems[0] if self.problems else f"{self.path}: holds no bag files")

    def _choose_topics(self, wanted: str | None) -> BagTopics:
        counts: Counter[tuple[str, str]] = sum((storage.topics for storage in self._storages), Counter())
        if not counts and self.problems:
            raise InputError(f"{self.path}: cut short or damaged, and no message in it is whole")
        try:
            return choose_topics([Topic(*topic) for topic in counts], wanted, self._holds_depth)
        except InputError as error:
            damage = "is cut short or damaged, and what is left " if self.problems else ""
            raise InputError(f"{self.path}: {damage}{error}") from error

    def _frames(self) -> Generator[Frame, None, None]:
        topics, signals = self.topics, VehicleSignals()
        intrinsics = self._first_intrinsics()
        stamped = self._is_stamped()
        for storage, raw in self._messages(topics.by_role().values()):
            topic, recorded = (raw.topic, raw.type), raw.time_ns / 10**9
            try:
                message = storage.deserialize(raw)
                if topic == topics.image:
                    image = decode_image(message) if raw.type == IMAGE else decode_compressed(message)
                    stamp = stamp_seconds(message.header.stamp) if stamped else recorded
                    yield Frame(image, stamp, self._name, False, intrinsics, signals.state(recorded))
                elif topic == topics.camera_info:
                    intrinsics = Intrinsics.from_camera_info(message, topics.image.name)
                elif topic == topics.speed:
                    signals.take_speed(message, recorded)
                else:
                    signals.take_indicator(
                        "left" if topic == topics.turn_left else "right", message, recorded
                    )
            except InputError as error:
                if topic == topics.image:
                    self._skip(f"{self.path}: {raw.topic} at {recorded:.3f} s: {error}")
                else:
                    self._report(f"{self.path}: a message on {raw.topic} was not used: {error}")

    def _messages(self, topics: Collection[Topic]) -> Iterator[tuple[StorageFile, RawMessage]]:
        for storage in self._storages:
            for raw in storage.messages(topics):
                yield storage, raw

    def _first(self, topic: Topic, count: int) -> list[Any]:
        """Those of the topic's first messages that are whole; the others are reported in their turn."""
        messages = []
        for storage, raw in islice(self._messages([topic]), count):
            with suppress(InputError):
                messages.append(storage.deserialize(raw))
        return messages

    def _holds_depth(self, topic: Topic) -> bool:
        return any(
            is_depth(each.encoding if topic.type == IMAGE else each.format) for each in self._first(topic, 1)
        )

    def _first_intrinsics(self) -> Intrinsics | None:
        """The lens holds for the images that were recorded before its first message, too."""
        for message in self._first(self.topics.camera_info, 1) if self.topics.camera_info else []:
            with suppress(InputError):
                return Intrinsics.from_camera_info(message, self.topics.image.name)
        return None

    def _is_stamped(self) -> bool:
        """One zero may be a simulator's start; two are a driver that leaves the header empty."""
        if [stamp_seconds(each.header.stamp) for each in self._first(self.topics.image, 2)] != [0, 0]:
            return True
        self._report(f"{self.path}: the images have no stamps, so the times of recording stand in")
        return False
