"""One storage file of a bag: its topics, and its messages still serialised."""

from __future__ import annotations

import shutil
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from lane_perception.errors import InputError
from lane_perception.sources.bags.salvage import (
    MAX_RECORD_BYTES,
    RawMessage,
    salvage_mcap,
    salvage_ros1,
    salvage_sqlite,
    zstd,
)

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_FORMATS = {
    b"\x89MCAP": (".mcap", salvage_mcap),
    b"SQLite format 3": (".db3", salvage_sqlite),
    b"#ROSBAG V2.0": (".bag", salvage_ros1),
}


@cache
def typestore(ros1: bool = False) -> Typestore:
    """The standard messages that we read are the same in every release, so a bag's own definitions,
    which Humble does not record and which may be broken for other topics, are not needed."""
    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)


class StorageFile:
    """An MCAP, sqlite3 or ROS 1 file. Damage is told to `report`, and what is whole is still read."""

    def __init__(self, path: Path, report: Callable[[str], None]) -> None:
        self._name, self._report = path, report
        self._scratch: TemporaryDirectory[str] | None = None
        self._path = self._decompressed(path) if _head(path).startswith(_ZSTD_MAGIC) else path
        head = _head(self._path)
        known = [entry for magic, entry in _FORMATS.items() if head.startswith(magic)]
        if not known:
            self.close()
            raise InputError(f"{path}: not an MCAP, sqlite3 or ROS 1 bag" if head else f"{path}: is empty")
        suffix, self._salvage = known[0]
        self._ros1 = suffix == ".bag"
        # rosbags goes by the suffix, and puts a database's path into a URI without quoting it.
        if self._path.suffix != suffix or (suffix == ".db3" and set(str(self._path)) & set("?#%")):
            link = self._scratch_folder() / f"storage{suffix}"
            link.symlink_to(self._path.absolute())
            self._path = link
        self._indexed = True
        self.topics = self._count_messages()
        """How many messages there are of each (topic, type)."""

    def messages(self, topics: Collection[tuple[str, str]]) -> Iterator[RawMessage]:
        """The messages of these (topic, type) pairs, in the order of recording."""
        stated, given = sum(self.topics[topic] for topic in topics), 0
        done_until: dict[tuple[str, str], int] = {}
        cause = ""
        if self._indexed:
            try:
                for message in self._by_index(topics):
                    given, done_until[message.topic, message.type] = given + 1, message.time_ns
                    yield message
            except Exception as error:  # on damaged data, rosbags raises errors of many kinds
                cause = f" ({error})"
            if given >= stated and not cause:
                return
        # Not only damage leads here. Of a sound MCAP with no message index, rosbags passes over the chunks,
        # and without chunks it stops where one topic overtakes another.
        for message in self._salvage(self._path):
            topic = message.topic, message.type
            if topic in topics and message.time_ns > done_until.get(topic, -1):
                given += 1
                yield message
        if given < stated:
            self._report(f"{self._name}: damaged{cause}; the messages that are whole were read")

    def deserialize(self, message: RawMessage) -> Any:
        try:
            if self._ros1:
                return typestore(ros1=True).deserialize_ros1(message.data, message.type)
            data = message.data
            if data.startswith(_ZSTD_MAGIC):  # compressed message by message; CDR starts with a zero
                data = zstd.ZstdDecompressor().decompress(data, MAX_RECORD_BYTES)
            return typestore().deserialize_cdr(data, message.type)
        except Exception as error:  # as above
            raise InputError(f"not a whole {message.type}") from error

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()

    def _reader(self) -> rosbag1.Reader | rosbag2.Reader:
        return rosbag1.Reader(self._path) if self._ros1 else rosbag2.Reader(self._path)

    def _by_index(self, topics: Collection[tuple[str, str]]) -> Iterator[RawMessage]:
        with self._reader() as reader:
            # To rosbags, no connections mean all of them.
            if wanted := [each for each in reader.connections if (each.topic, each.msgtype) in topics]:
                for connection, time_ns, data in reader.messages(wanted):
                    yield RawMessage(connection.topic, connection.msgtype, time_ns, data)

    def _count_messages(self) -> Counter[tuple[str, str]]:
        log = Path(f"{self._path}-wal")  # sqlite's newest rows, left by a recorder that was killed
        if log.exists() and log.stat().st_size:
            cause = "it was never closed"
        else:
            try:
                counts: Counter[tuple[str, str]] = Counter()
                with self._reader() as reader:
                    for connection in reader.connections:
                        counts[connection.topic, connection.msgtype] += connection.msgcount
                return counts if counts.total() else self._count_by_reading()  # statistics are optional
            except Exception as error:  # whatever rosbags refuses is salvaged
                cause = str(error).partition("\n")[0][:200]
        self._indexed = False
        self._report(f"{self._name}: cut short or damaged ({cause}); the messages that are whole were read")
        return self._count_by_reading()

    def _count_by_reading(self) -> Counter[tuple[str, str]]:
        return Counter((message.topic, message.type) for message in self._salvage(self._path))

    def _scratch_folder(self) -> Path:
        self._scratch = self._scratch or TemporaryDirectory(prefix="lane-perception-")
        return Path(self._scratch.name)

    def _decompressed(self, path: Path) -> Path:
        """The readers seek, so a file that was compressed as a whole is unpacked first."""
        plain = self._scratch_folder() / "unpacked"
        # A cut is reported once the missing index shows it. Small reads lose little at the cut.
        with zstd.open(path) as packed, plain.open("wb") as file, suppress(EOFError, zstd.ZstdError):
            shutil.copyfileobj(packed, file, 2**16)
        return plain


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error
