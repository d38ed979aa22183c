"""A ROS 1 or ROS 2 bag as frames, with no ROS installed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Generator, Iterator
from contextlib import closing, suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from lane_perception.clock import PREVIEW_FRAMES, Timekeeper
from lane_perception.errors import InputError
from lane_perception.frame import Frame
from lane_perception.geometry.camera import Intrinsics
from lane_perception.geometry.mounting import MountFinder, Rig, is_guess
from lane_perception.settings import Settings
from lane_perception.sources.bags.decoding import decode_in_order
from lane_perception.sources.bags.layout import METADATA, bag_name, storage_files
from lane_perception.sources.bags.salvage import RawMessage
from lane_perception.sources.bags.shots import Shot, Shots
from lane_perception.sources.bags.storage import StorageFile
from lane_perception.sources.bags.topics import COMPRESSED_IMAGE, IMAGE, TF, BagTopics, Topic, choose_topics
from lane_perception.sources.messages import is_depth
from lane_perception.sources.source import Source
from lane_perception.sources.span import WHOLE, Span
from lane_perception.sources.vehicle import MAX_INDICATOR_AGE, header_of

_RUN_UP = MAX_INDICATOR_AGE + 2
"""Seconds that are read before a span, for a lit indicator and a video's key frame."""
_MAX_STATIC_MESSAGES = 1000


class BagSource(Source):
    """Every image of one topic in the order of recording, with the lens, mount, speed and indicators."""

    def __init__(
        self,
        path: Path,
        topic: str | None = None,
        speed_topic: str | None = None,
        settings: Settings | None = None,
        span: Span = WHOLE,
        workers: int = 1,
    ) -> None:
        """`speed_topic` may be `none`. `settings` say how TF is read. `workers` decode side by side."""
        super().__init__(path, span)
        self._name = bag_name(path) if path.is_dir() else path.name
        self._rig, self._workers = Rig.of(settings or Settings()), workers
        self._storages: list[StorageFile] = []
        self.origin = 0.0
        """The time of the bag's first image, from which a span counts; known once a frame was given."""
        files = storage_files(path)
        self.files = [*files, path / METADATA] if path.is_dir() else files
        try:
            self._open_storages(files)
            self.topics = self._choose_topics(topic, speed_topic)
        except BaseException:
            self.close()
            raise
        if span == WHOLE:
            self.count = sum(storage.topics[self.topics.image] for storage in self._storages)

    @property
    def camera_frame(self) -> str:
        """The first image's `frame_id`."""
        return next((header_of(image).frame_id for image in self._first(self.topics.image, 1)), "")

    def transforms(self) -> list[Any]:
        """The static `TransformStamped`s, which hold for the whole bag, but for our own nodes' guesses."""
        messages = self._first(self.topics.tf_static, _MAX_STATIC_MESSAGES)
        return [each for message in messages for each in message.transforms if not is_guess(each)]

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

    def _choose_topics(self, wanted: str | None, speed: str | None) -> BagTopics:
        counts: Counter[tuple[str, str]] = sum((storage.topics for storage in self._storages), Counter())
        if not counts and self.problems:
            raise InputError(f"{self.path}: cut short or damaged, and no message in it is whole")
        try:
            return choose_topics([Topic(*topic) for topic in counts], wanted, self._holds_depth, speed)
        except InputError as error:
            damage = "is cut short or damaged, and what is left " if self.problems else ""
            raise InputError(f"{self.path}: {damage}{error}") from error

    def _frames(self) -> Generator[Frame, None, None]:
        finder = MountFinder(self._rig, self._say)
        finder.tree.add(self.transforms())
        mount_of = cache(finder.mount)
        for time, shot, opening in decode_in_order(self._timed(), self._workers):
            try:
                pixels = opening.result()
            except InputError as error:
                self._skip(f"{self.path}: {self.topics.image.name} at {shot.recorded:.3f} s: {error}")
                continue
            mount = mount_of(shot.header.frame_id)
            yield Frame(pixels, time, self._name, False, shot.intrinsics, shot.vehicle, mount)

    def _timed(self) -> Iterator[tuple[float, Shot]]:
        """The shots of the span, with their times."""
        lens, keeper = self._first_intrinsics(), Timekeeper(self._say)
        first = self._glimpse(0, PREVIEW_FRAMES)
        keeper.preview(first)
        since_ns = self._leap(first)
        origin = first[0][0] if since_ns else None
        shots, time = Shots(self.topics, lens, self._say, self._workers), 0.0
        heard = [topic for topic in self.topics.by_role().values() if topic != self.topics.tf_static]
        missed_before = 0
        with closing(shots.of(self._messages(heard, since_ns))) as coming:
            for shot in coming:
                if not isinstance(shot.content, InputError):
                    time = keeper.time(shot.header.stamp, shot.recorded)
                    self.origin = origin = time if origin is None else origin
                elapsed = 0.0 if origin is None else time - origin
                if self.span.is_over(elapsed):
                    break
                if self.span.is_ahead(elapsed):
                    missed_before = shots.video.passed_over
                else:
                    yield time, shot
        self._account_for(shots.video.passed_over - missed_before, shots.video.losses)

    def _glimpse(self, since_ns: int, count: int) -> list[tuple[float, float]]:
        """The stamps and the times of recording of the first images from then on."""
        shots = Shots(self.topics, None, self._say).of(self._messages([self.topics.image], since_ns))
        with closing(shots):
            whole = (shot for shot in islice(shots, 10 * count) if not isinstance(shot.content, InputError))
            return [(shot.header.stamp, shot.recorded) for shot in islice(whole, count)]

    def _leap(self, first: list[tuple[float, float]]) -> int:
        """The time of recording to read from. The index can skip ahead only if the stamps keep its pace."""
        if not first or self.span.start <= _RUN_UP:
            return 0
        stamp, recorded = first[0]
        since_ns = round((recorded + self.span.start - _RUN_UP) * 10**9)
        there, faults = self._glimpse(since_ns, PREVIEW_FRAMES), list[str]()
        keeper = Timekeeper(faults.append)
        for pair in [*first, *there]:
            keeper.time(*pair)
        in_step = there and abs((there[0][0] - stamp) - (there[0][1] - recorded)) < 1
        return since_ns if in_step and not faults else 0

    def _account_for(self, packets: int, losses: int) -> None:
        topic = self.topics.image.name
        if losses:
            self._say(f"{topic}: some of the video's packets are lost or damaged")
        if packets:
            self.skipped += packets
            self._say(f"{topic}: {packets} of the video's packets gave no picture, for want of a key frame")

    def _say(self, problem: str) -> None:
        self._report(f"{self.path}: {problem}")

    def _messages(
        self, topics: Collection[Topic], since_ns: int = 0
    ) -> Iterator[tuple[StorageFile, RawMessage]]:
        for storage in self._storages:
            for raw in storage.messages(topics, since_ns):
                yield storage, raw

    def _first(self, topic: Topic | None, count: int) -> list[Any]:
        """Those of the topic's first messages that are whole."""
        messages = []
        for storage, raw in islice(self._messages([topic] if topic else []), count):
            try:
                messages.append(storage.deserialize(raw))
            except InputError as error:
                if topic and topic.type == TF:  # other topics' faults are reported in their turn
                    self._say(f"a message on {topic.name} was not used: {error}")
        return messages

    def _holds_depth(self, topic: Topic) -> bool:
        field = {IMAGE: "encoding", COMPRESSED_IMAGE: "format"}.get(topic.type)
        return field is not None and any(is_depth(getattr(each, field)) for each in self._first(topic, 1))

    def _first_intrinsics(self) -> Intrinsics | None:
        """The lens holds for the images that were recorded before its first message, too."""
        for message in self._first(self.topics.camera_info, 1):
            with suppress(InputError):
                return Intrinsics.from_camera_info(message, self.topics.image.name)
        return None
