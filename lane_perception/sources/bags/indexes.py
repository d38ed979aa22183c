"""A sound bag file's messages, found through its index.

rosbags refuses an MCAP or sqlite3 file over things of no concern here, such as a message definition with
the encoding `unknown`, and copies each MCAP message several times. So those two are read directly.
On damaged data, all of these raise errors of many kinds.
"""

from __future__ import annotations

import heapq
import io
import sqlite3
import struct
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple, Protocol

from rosbags import rosbag1

from lane_perception.sources.bags.salvage import (
    DECOMPRESSORS,
    MAX_RECORD_BYTES,
    MCAP_CHANNEL,
    MCAP_FOOTER,
    MCAP_MAGIC,
    MCAP_MESSAGE,
    MCAP_SCHEMA,
    RawMessage,
    Topics,
    declare,
    sized,
)

_MCAP_CHUNK_INDEX, _MCAP_STATISTICS = 8, 11
_MCAP_END = struct.Struct("<BQQ12x8s")
_MCAP_RECORD = struct.Struct("<BQ")
_MCAP_MESSAGE_HEAD = struct.Struct("<H4xQ8x")


class NoIndex(Exception):
    """The file is whole, but was written without an index."""


class Index(Protocol):
    counts: Counter[tuple[str, str]]
    """How many messages there are of each (topic, type)."""

    def messages(self, topics: Collection[tuple[str, str]], since_ns: int) -> Iterator[RawMessage]:
        """Those recorded from `since_ns` on, in the order of recording."""


class _Chunk(NamedTuple):
    start_ns: int
    end_ns: int
    offset: int
    length: int
    channels: frozenset[int]
    """Empty where the writer does not say."""


class McapIndex:
    """By the format's specification, https://mcap.dev/spec. A message's data is a view of its chunk."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._topics: Topics = {}
        self._chunks: list[_Chunk] = []
        with path.open("rb") as file:
            end = file.seek(max(path.stat().st_size - _MCAP_END.size, 0))
            kind, _, start, magic = _MCAP_END.unpack(file.read().ljust(_MCAP_END.size))
            if (kind, magic) != (MCAP_FOOTER, MCAP_MAGIC) or start > end:
                raise ValueError("its end is missing")
            file.seek(start or end)
            counts = self._read_summary(memoryview(file.read(min(end - (start or end), MAX_RECORD_BYTES))))
        if not (self._chunks and counts and counts.keys() <= self._topics.keys()):
            raise NoIndex
        self.counts: Counter[tuple[str, str]] = Counter()
        for key, count in counts.items():
            self.counts[self._topics[key]] += count

    def messages(self, topics: Collection[tuple[str, str]], since_ns: int) -> Iterator[RawMessage]:
        wanted = {key for key, topic in self._topics.items() if topic in topics}
        # Chunks may overlap in time, so a message waits until no chunk that is still to come can precede it.
        waiting: list[tuple[int, int, int, RawMessage]] = []
        with self._path.open("rb") as file:
            for chunk in self._chunks:
                if chunk.end_ns < since_ns or (chunk.channels and not chunk.channels & wanted):
                    continue
                while waiting and waiting[0][0] < chunk.start_ns:
                    yield heapq.heappop(waiting)[-1]
                for place, (kind, body) in enumerate(_records(_chunk_records(file, chunk))):
                    key, time_ns = _MCAP_MESSAGE_HEAD.unpack_from(body) if kind == MCAP_MESSAGE else (None, 0)
                    if key in wanted and time_ns >= since_ns:
                        message = RawMessage(*self._topics[key], time_ns, body[_MCAP_MESSAGE_HEAD.size :])
                        heapq.heappush(waiting, (time_ns, chunk.offset, place, message))
                while waiting and waiting[0][0] == chunk.start_ns:  # or equal times would pile up
                    yield heapq.heappop(waiting)[-1]
        yield from (entry[-1] for entry in sorted(waiting))

    def _read_summary(self, summary: memoryview) -> dict[int, int]:
        """Take the topics and the chunks, and give the count of each channel."""
        types: dict[int, str] = {}
        counts: dict[int, int] = {}
        channel_sets: dict[frozenset[int], frozenset[int]] = {}  # an hour has a hundred thousand chunks
        for kind, body in _records(summary):
            record = io.BytesIO(body)
            if kind in (MCAP_SCHEMA, MCAP_CHANNEL):
                with suppress(KeyError):  # a summary need not repeat the schemas, and is then of no use
                    declare(kind, record, types, self._topics)
            elif kind == _MCAP_CHUNK_INDEX:
                place = struct.unpack("<QQQQ", record.read(32))
                keys = frozenset(key for key, _ in struct.iter_unpack("<HQ", sized(record)))
                self._chunks.append(_Chunk._make([*place, channel_sets.setdefault(keys, keys)]))
            elif kind == _MCAP_STATISTICS:
                record.seek(42)
                counts = dict(struct.iter_unpack("<HQ", sized(record)))
        self._chunks.sort(key=lambda chunk: (chunk.start_ns, chunk.offset))
        return counts


class SqliteIndex:
    def __init__(self, path: Path) -> None:
        self._uri = f"{path.absolute().as_uri()}?immutable=1"
        log = Path(f"{path}-wal")  # sqlite's newest rows, left by a recorder that was killed
        if log.exists() and log.stat().st_size:
            raise ValueError("it was never closed")
        with closing(sqlite3.connect(self._uri, uri=True)) as database:
            rows = database.execute("SELECT id, name, type FROM topics")
            self._topics: Topics = {int(key): (str(name), str(kind)) for key, name, kind in rows}
            self.counts: Counter[tuple[str, str]] = Counter()
            for key, count in database.execute("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"):
                self.counts[self._topics[key]] += count

    def messages(self, topics: Collection[tuple[str, str]], since_ns: int) -> Iterator[RawMessage]:
        keys = ", ".join(str(key) for key, topic in self._topics.items() if topic in topics)
        # The data is fetched apart: a file with no index of times would otherwise be sorted with it.
        order = f"SELECT id, topic_id, timestamp FROM messages WHERE topic_id IN ({keys}) AND timestamp >= ?"
        with closing(sqlite3.connect(self._uri, uri=True, check_same_thread=False)) as database:
            for row, key, time_ns in database.execute(f"{order} ORDER BY timestamp, id", (since_ns,)):
                (data,) = database.execute("SELECT data FROM messages WHERE id = ?", (row,)).fetchone()
                yield RawMessage(*self._topics[key], int(time_ns), memoryview(data))


class Ros1Index:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.counts: Counter[tuple[str, str]] = Counter()
        with rosbag1.Reader(path) as reader:
            for connection in reader.connections:
                self.counts[connection.topic, connection.msgtype] += connection.msgcount

    def messages(self, topics: Collection[tuple[str, str]], since_ns: int) -> Iterator[RawMessage]:
        with rosbag1.Reader(self._path) as reader:
            # To rosbags, no connections mean all of them.
            if wanted := [each for each in reader.connections if (each.topic, each.msgtype) in topics]:
                for connection, time_ns, data in reader.messages(wanted, since_ns):
                    yield RawMessage(connection.topic, connection.msgtype, time_ns, data)


def _records(data: memoryview) -> Iterator[tuple[int, memoryview]]:
    end = 0
    while end < len(data):
        kind, length = _MCAP_RECORD.unpack_from(data, end)
        end += _MCAP_RECORD.size + length
        if end > len(data):
            raise ValueError("a record is longer than what holds it")
        yield kind, data[end - length : end]


def _chunk_records(file: BinaryIO, chunk: _Chunk) -> memoryview:
    file.seek(chunk.offset + _MCAP_RECORD.size)
    _, _, size, checksum = struct.unpack("<QQQI", file.read(28))
    compression = sized(file)
    (stored,) = struct.unpack("<Q", file.read(8))
    if max(size, stored) > MAX_RECORD_BYTES or stored > chunk.length:
        raise ValueError("a chunk's length is false")
    records = file.read(stored)
    if compression:
        records = DECOMPRESSORS[compression]().decompress(records, size)
    if len(records) != size or (checksum and zlib.crc32(records) != checksum):
        raise ValueError("a chunk fails its checksum")
    return memoryview(records)
