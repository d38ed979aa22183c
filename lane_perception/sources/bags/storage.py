"""One storage file of a bag: its topics, and its messages still serialised."""

from __future__ import annotations

import shutil
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lane_perception.errors import InputError
from lane_perception.sources.bags.definitions import typestore, typestore_with
from lane_perception.sources.bags.indexes import Index, McapIndex, NoIndex, Ros1Index, SqliteIndex
from lane_perception.sources.bags.salvage import (
    MAX_RECORD_BYTES,
    RawMessage,
    salvage_mcap,
    salvage_ros1,
    salvage_sqlite,
    zstd,
)

__all__ = ["StorageFile", "typestore"]

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_ROS1_MAGIC = b"#ROSBAG V2.0"
_ROS1_PROFILE = b"\4\0\0\0ros1"
"""In the header of an MCAP file that was converted from a ROS 1 bag."""
_FORMATS: dict[bytes, tuple[Callable[[Path], Index], Callable[[Path], Iterator[RawMessage]]]] = {
    b"\x89MCAP": (McapIndex, salvage_mcap),
    b"SQLite format 3": (SqliteIndex, salvage_sqlite),
    _ROS1_MAGIC: (Ros1Index, salvage_ros1),
}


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
        read_index, self._salvage = known[0]
        self._ros1 = head.startswith(_ROS1_MAGIC) or head.endswith(_ROS1_PROFILE)
        self._index = self._index_by(read_index)
        self.topics = self._index.counts if self._index else self._count_by_reading()
        """How many messages there are of each (topic, type)."""

    def messages(self, topics: Collection[tuple[str, str]], since_ns: int = 0) -> Iterator[RawMessage]:
        """The messages of these (topic, type) pairs from `since_ns` on, in the order of recording."""
        stated, given = sum(self.topics[topic] for topic in topics), 0
        done_until: dict[tuple[str, str], int] = {}
        cause = ""
        if not stated:
            return
        if self._index:
            try:
                for message in self._index.messages(topics, since_ns):
                    given, done_until[message.topic, message.type] = given + 1, message.time_ns
                    yield message
            except Exception as error:  # damaged data gives errors of many kinds
                cause = f" ({error})"
            if (since_ns or given >= stated) and not cause:
                return
        for message in self._salvage(self._path):
            topic = message.topic, message.type
            if topic in topics and message.time_ns > done_until.get(topic, since_ns - 1):
                given += 1
                yield message
        if cause if since_ns else given < stated:
            self._report(f"{self._name}: damaged{cause}; the messages that are whole were read")

    def deserialize(self, message: RawMessage) -> Any:
        """A message's arrays are views of its data."""
        try:
            store, data = typestore_with(message.type, self._ros1), message.data
            if self._ros1:
                return store.deserialize_ros1(data, message.type)
            if data[:4] == _ZSTD_MAGIC:  # compressed message by message; CDR starts with a zero
                data = zstd.ZstdDecompressor().decompress(data, MAX_RECORD_BYTES)
            return store.deserialize_cdr(data, message.type)
        except Exception as error:  # as above
            raise InputError(f"not a whole {message.type}") from error

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()

    def _index_by(self, read_index: Callable[[Path], Index]) -> Index | None:
        try:
            index = read_index(self._path)
        except NoIndex:
            return None
        except Exception as error:  # as above
            cause = str(error).partition("\n")[0][:200]
            self._report(
                f"{self._name}: cut short or damaged ({cause}); the messages that are whole were read"
            )
            return None
        return index if index.counts.total() else None

    def _count_by_reading(self) -> Counter[tuple[str, str]]:
        return Counter((message.topic, message.type) for message in self._salvage(self._path))

    def _decompressed(self, path: Path) -> Path:
        """The readers seek, so a file that was compressed as a whole is unpacked first."""
        self._scratch = TemporaryDirectory(prefix="lane-perception-")
        plain = Path(self._scratch.name, "unpacked")
        # A cut is reported once the missing index shows it. Small reads lose little at the cut.
        with zstd.open(path) as packed, plain.open("wb") as file, suppress(EOFError, zstd.ZstdError):
            shutil.copyfileobj(packed, file, 2**16)
        return plain


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(25)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error
