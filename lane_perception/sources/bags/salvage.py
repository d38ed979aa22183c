"""The messages of a bag file whose index is missing or damaged.

A recorder writes its index last, so a power loss or a broken copy takes it. These readers go through the
file from its start, and give every message that is whole.
"""

from __future__ import annotations

import bz2
import io
import sqlite3
import struct
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import lz4.frame
from rosbags.typesys.msg import normalize_msgtype

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_RECORD_BYTES = 2**30
_PIECE_BYTES = 2**20
DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    b"zstd": zstd.ZstdDecompressor,
    b"lz4": lz4.frame.LZ4FrameDecompressor,
    b"bz2": bz2.BZ2Decompressor,
}
_MALFORMED = (struct.error, KeyError, ValueError)

MCAP_MAGIC = b"\x89MCAP0\r\n"
MCAP_FOOTER, MCAP_SCHEMA, MCAP_CHANNEL, MCAP_MESSAGE, _MCAP_CHUNK = 2, 3, 4, 5, 6
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"


class RawMessage(NamedTuple):
    topic: str
    type: str
    time_ns: int
    """When it was recorded."""
    data: bytes | memoryview


Topics = dict[Any, tuple[str, str]]
"""Name and message type, by the file's own id."""


def salvage_mcap(path: Path) -> Iterator[RawMessage]:
    """Read by the format's specification, https://mcap.dev/spec."""
    with path.open("rb") as file:
        file.seek(len(MCAP_MAGIC))
        yield from _mcap_records(file, {}, {}, in_chunk=False)


def salvage_ros1(path: Path) -> Iterator[RawMessage]:
    """Read by the format's specification, https://wiki.ros.org/Bags/Format/2.0."""
    with path.open("rb") as file:
        file.seek(len(b"#ROSBAG V2.0\n"))
        yield from _ros1_records(file, {}, in_chunk=False)


def salvage_sqlite(path: Path) -> Iterator[RawMessage]:
    """Walk the rows in the order of writing, which needs no page from beyond the cut."""
    # An immutable database is left untouched, but what its write-ahead log holds would be missed.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as database,
    ):
        database.execute("PRAGMA writable_schema=ON")  # accept a file shorter than its header says
        rows = database.execute("SELECT id, name, type FROM topics")
        topics = {key: (str(name), str(message_type)) for key, name, message_type in rows}
        for key, time_ns, data in database.execute("SELECT topic_id, timestamp, data FROM messages"):
            if key in topics and isinstance(time_ns, int) and isinstance(data, bytes):
                yield RawMessage(*topics[key], time_ns, data)


def _mcap_records(
    file: BinaryIO, types: dict[int, str], topics: Topics, in_chunk: bool
) -> Iterator[RawMessage]:
    while len(head := file.read(9)) == 9:
        kind, length = struct.unpack("<BQ", head)
        if kind in (0, MCAP_FOOTER) or length > MAX_RECORD_BYTES:
            return
        body = _read(file, length)
        record = io.BytesIO(body)
        with suppress(*_MALFORMED):
            if kind == _MCAP_CHUNK and not in_chunk:
                yield from _mcap_chunk(record, types, topics)
            elif kind in (MCAP_SCHEMA, MCAP_CHANNEL):
                declare(kind, record, types, topics)
            elif kind == MCAP_MESSAGE and len(body) == length:
                key, _, time_ns, _ = struct.unpack("<HIQQ", record.read(22))
                yield RawMessage(*topics[key], time_ns, record.read())


def declare(kind: int, record: BinaryIO, types: dict[int, str], topics: Topics) -> None:
    """Take an MCAP schema into `types`, or a channel into `topics`."""
    (key,) = struct.unpack("<H", record.read(2))
    if kind == MCAP_SCHEMA:
        name = sized(record).decode()
        types[key] = normalize_msgtype(name) if "/" in name else name
    else:
        (schema,) = struct.unpack("<H", record.read(2))
        topics[key] = (sized(record).decode(), types[schema] if schema else "")


def _mcap_chunk(chunk: BinaryIO, types: dict[int, str], topics: Topics) -> Iterator[RawMessage]:
    _, _, size, checksum = struct.unpack("<QQQI", chunk.read(28))
    compression = sized(chunk)
    chunk.seek(8, io.SEEK_CUR)
    records = _unpacked(chunk, compression).read()
    spoilt = checksum and len(records) == size and zlib.crc32(records) != checksum
    for message in _mcap_records(io.BytesIO(records), types, topics, in_chunk=True):
        if not spoilt:  # a spoilt chunk is still read, for the topics that it declares
            yield message


def _ros1_records(file: BinaryIO, topics: Topics, in_chunk: bool) -> Iterator[RawMessage]:
    with suppress(*_MALFORMED):
        while header := _ros1_fields(sized(file)):
            (length,) = struct.unpack("<I", file.read(4))
            is_chunk = header[b"op"] == _ROS1_CHUNK and not in_chunk
            # The chunk that was being written has no length yet, and runs to the end of the file.
            body = _read(file, MAX_RECORD_BYTES if is_chunk and not length else length)
            if is_chunk:
                records = _unpacked(io.BytesIO(body), header[b"compression"])
                yield from _ros1_records(records, topics, in_chunk=True)
            elif header[b"op"] == _ROS1_CONNECTION:
                message_type = normalize_msgtype(_ros1_fields(body)[b"type"].decode())
                topics[header[b"conn"]] = (header[b"topic"].decode(), message_type)
            elif header[b"op"] == _ROS1_MESSAGE and len(body) == length and header[b"conn"] in topics:
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                yield RawMessage(*topics[header[b"conn"]], seconds * 10**9 + nanoseconds, body)


def _ros1_fields(header: bytes) -> dict[bytes, bytes]:
    fields, reader = {}, io.BytesIO(header)
    while reader.tell() < len(header):
        name, value = sized(reader).split(b"=", 1)
        fields[name] = value
    return fields


def sized(file: BinaryIO) -> bytes:
    """Bytes that follow their 32-bit length."""
    return _read(file, struct.unpack("<I", file.read(4))[0])


def _read(file: BinaryIO, length: int) -> bytes:
    """As much as there is of `length` bytes, taking no memory for a length that is false."""
    start = file.tell()
    remaining = file.seek(0, io.SEEK_END) - start
    file.seek(start)
    return file.read(max(0, min(length, remaining, MAX_RECORD_BYTES)))


def _unpacked(chunk: BinaryIO, compression: bytes) -> BinaryIO:
    """The rest of a chunk, decompressed as far as it is whole."""
    if compression in (b"", b"none"):
        return chunk
    decompressor, records = DECOMPRESSORS[compression](), io.BytesIO()
    with suppress(zstd.ZstdError, RuntimeError, OSError, EOFError):  # zstd's, lz4's and bz2's
        piece = decompressor.decompress(chunk.read(), _PIECE_BYTES)
        while piece and records.tell() < MAX_RECORD_BYTES:
            records.write(piece)
            piece = b"" if decompressor.eof else decompressor.decompress(b"", _PIECE_BYTES)
    records.seek(0)
    return records
