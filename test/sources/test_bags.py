import shutil
import sqlite3
import struct
from collections import Counter
from contextlib import closing
from dataclasses import fields

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin

from lane_perception.errors import InputError
from lane_perception.frame import Frame, VehicleState
from lane_perception.geometry.camera import Intrinsics
from lane_perception.sources.bags.layout import find_bags
from lane_perception.sources.bags.salvage import zstd
from lane_perception.sources.bags.storage import typestore
from lane_perception.sources.bags.topics import BOOL, CAMERA_INFO, IMAGE, ODOMETRY, TWIST
from lane_perception.sources.bags.writer import BagWriter
from lane_perception.sources.opening import open_source

KINDS = [
    "mcap",
    "mcap-storage",
    "mcap-file",
    "sqlite3",
    "sqlite3-message",
    "sqlite3-file",
    "ros1",
    "ros1-lz4",
    "ros1-bz2",
]


def build(store, kind, values):
    """A message whose fields, at any depth, are `values` by name and otherwise empty."""

    def field(name, node, detail):
        if node == Nodetype.NAME:
            return build(store, detail, values.get(name, values))
        if node == Nodetype.BASE:
            return values.get(name, "" if detail[0] == "string" else 0)
        return np.asarray(values.get(name.lower(), np.zeros(detail[1])), detail[0][1][0])

    return store.types[kind](*(field(name, *rest) for name, rest in store.fielddefs[kind][1]))


def image(second, topic="/cam/image_raw", **values):
    """Noise, which no compression shrinks, whose first byte tells the frame."""
    data = np.random.default_rng(second).integers(256, size=128 * 64 * 3, dtype=np.uint8)
    data[0] = second
    shape = {"height": 64, "width": 128, "step": 384, "encoding": "bgr8"}
    return topic, IMAGE, second, {"sec": 1000 + second, "data": data, **shape, **values}


def info(second, topic="/cam/camera_info", focal=100):
    return (
        topic,
        CAMERA_INFO,
        second,
        {"width": 128, "height": 64, "k": [focal, 0, 64, 0, focal, 32, 0, 0, 1]},
    )


def write_bag(path, messages, kind="mcap"):
    storage, _, compression = kind.upper().partition("-")
    store = typestore(storage == "ROS1")
    if storage == "ROS1":
        writer, serialize = rosbag1.Writer(path := path.with_suffix(".bag")), store.serialize_ros1
        writer.chunk_threshold = 100_000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=StoragePlugin[storage])
        writer.set_compression(CompressionMode[compression or "NONE"], CompressionFormat.ZSTD)
        serialize = store.serialize_cdr
    with writer:
        pairs = dict.fromkeys(message[:2] for message in messages)
        connections = {pair: writer.add_connection(*pair, typestore=store) for pair in pairs}
        for topic, name, second, values in messages:
            data = values if isinstance(values, bytes) else serialize(build(store, name, values), name)
            writer.write(connections[topic, name], round(second * 10**9), data)
    return path


def storage_of(bag):
    return next(bag.glob(f"{bag.name}.*")) if bag.is_dir() else bag


def numbers(source):
    with closing(source):
        return [int(frame.image[0, 0, 0]) for frame in source]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("bare", [False, True])
def test_every_kind_of_bag_gives_images_lens_speed_and_indicators(tmp_path, kind, bare):
    speed, lit = (
        ("/odom", ODOMETRY, 0.5, {"linear": {"x": 20}}),
        ("/car/turn_left", BOOL, 0.5, {"data": True}),
    )
    bag = write_bag(tmp_path / "drive", [image(0), info(0.1), speed, lit, image(1), image(2)], kind)
    with closing(open_source(storage_of(bag) if bare else bag)) as source:
        frames = list(source)
    assert [frame.stamp for frame in frames] == [1000, 1001, 1002]
    assert np.array_equal(frames[1].image.ravel(), image(1)[3]["data"])
    assert {frame.intrinsics for frame in frames} == {Intrinsics(128, 64, 100, 100, 64, 32)}
    assert [frame.vehicle for frame in frames] == [
        VehicleState(),
        VehicleState(20, True),
        VehicleState(None, True),
    ]
    assert (source.count, source.problems) == (3, [])


@pytest.mark.parametrize("kind", KINDS)
def test_a_bag_cut_short_gives_its_first_frames_and_says_so(tmp_path, kind):
    bag = write_bag(tmp_path / "drive", [image(second) for second in range(30)], kind)
    data = storage_of(bag).read_bytes()
    storage_of(bag).write_bytes(data[: len(data) * 2 // 3])
    source = open_source(bag)
    found = numbers(source)
    assert found == list(range(len(found)))
    assert 14 <= len(found) <= 20
    assert "cut short" in source.problems[0]


def test_a_ros1_recording_that_was_never_closed_is_read_to_its_end(tmp_path):
    data = bytearray(write_bag(tmp_path / "a", [image(0), image(1)], "ros1").read_bytes())
    index = data.index(b"index_pos=") + 10
    del data[int.from_bytes(data[index : index + 8], "little") :]
    data[index : index + 8] = bytes(8)
    chunk_length = 4096 + 13 + 4 + int.from_bytes(data[4096 + 13 : 4096 + 17], "little")
    data[chunk_length : chunk_length + 4] = bytes(4)
    (tmp_path / "b.bag.active").write_bytes(data)
    assert numbers(open_source(tmp_path / "b.bag.active")) == [0, 1]


def test_rows_left_in_sqlites_write_ahead_log_are_read(tmp_path):
    file = storage_of(write_bag(tmp_path / "a", [image(0)], "sqlite3"))
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode=WAL")
        database.execute("INSERT INTO messages SELECT 2, topic_id, 5, data FROM messages")
        shutil.copytree(file.parent, tmp_path / "killed")
    assert numbers(open_source(tmp_path / "killed")) == [0, 0]


def test_damage_in_the_middle_costs_only_its_chunk(tmp_path):
    bag = write_bag(tmp_path / "a", [image(second) for second in range(20)], "ros1-lz4")
    parts = bag.read_bytes().split(magic := b"\x04\x22\x4d\x18")
    bag.write_bytes(magic.join(parts[:2]) + bytes(4) + magic.join(parts[2:]))
    source = open_source(bag)
    assert numbers(source) == [*range(5), *range(10, 20)]
    assert "damaged" in source.problems[0]


def test_an_mcap_chunk_that_fails_its_checksum_gives_no_frame(tmp_path):
    file = storage_of(write_bag(tmp_path / "a", [image(second) for second in range(50)]))
    data = bytearray(file.read_bytes())
    first_chunk = 17 + int.from_bytes(data[9:17], "little")
    data[first_chunk + 33] = 1
    file.write_bytes(data)
    source = open_source(file)
    assert numbers(source) == list(range(43, 50))
    assert "damaged" in source.problems[0]


@pytest.fixture
def split_bag(tmp_path):
    bag = tmp_path / "drive"
    bag.mkdir()
    for part in (0, 2, 10):
        storage_of(write_bag(tmp_path / f"part{part}", [image(part), image(part + 1)])).rename(
            bag / f"drive_{part}.mcap"
        )
    return bag


def test_a_split_bag_whose_recorder_was_killed_is_read_once_and_in_order(split_bag):
    (split_bag / "drive_2.mcap.zstd").write_bytes(zstd.compress((split_bag / "drive_2.mcap").read_bytes()))
    assert numbers(open_source(split_bag)) == [0, 1, 2, 3, 10, 11]


def test_a_missing_part_of_a_split_bag_is_reported(split_bag):
    listed = "".join(f"    - drive_{part}.mcap\n" for part in (0, 1, 2))
    (split_bag / "metadata.yaml").write_text(
        f"rosbag2_bagfile_information:\n  relative_file_paths:\n{listed}"
    )
    source = open_source(split_bag)
    assert numbers(source) == [0, 1, 2, 3]
    assert "drive_1.mcap" in source.problems[0]


def test_bags_are_found_below_a_folder(tmp_path, split_bag):
    for name in ("part0", "part2", "part10"):
        shutil.rmtree(tmp_path / name)
    (tmp_path / "monday").mkdir()
    (tmp_path / "monday" / "circle").symlink_to(tmp_path)
    loose = [write_bag(tmp_path / "monday" / name, [image(0)], "ros1") for name in ("a", "b")]
    assert find_bags(tmp_path) == [split_bag, *loose]


def test_a_humble_bag_needs_no_message_definitions_and_may_have_any_name(tmp_path):
    file = storage_of(write_bag(tmp_path / "a", [image(7)], "sqlite3")).rename(tmp_path / "run #1 50%?.db3")
    with closing(sqlite3.connect(file)) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3")
    source = open_source(file)
    assert (numbers(source), source.problems) == ([7], [])


def test_several_cameras_are_listed_and_each_gets_only_its_own_lens(tmp_path):
    bag = write_bag(
        tmp_path / "a", [image(1, "/front/image"), image(2, "/rear/image"), info(0, "/rear/camera_info")]
    )
    with pytest.raises(InputError, match="--topic: /front/image, /rear/image"):
        open_source(bag)
    with pytest.raises(InputError, match=r"no images on /side.*/front/image, /rear/image"):
        open_source(bag, topic="/side")
    (front,), (rear,) = open_source(bag, topic="front/image"), open_source(bag, topic="/rear/image")
    assert (front.stamp, front.intrinsics, rear.stamp, rear.intrinsics.fx) == (1001, None, 1002, 100)


def test_depth_our_own_overlay_and_commanded_speed_are_passed_over(tmp_path):
    others = [image(0, "/depth", encoding="16UC1"), image(0, "/lanes/overlay"), ("/cmd_vel", TWIST, 1, {})]
    (frame,) = open_source(write_bag(tmp_path / "a", [*others, image(1)]))
    assert (frame.stamp, frame.vehicle.speed) == (1001, None)


def test_a_bag_without_images_lists_its_topics(tmp_path):
    with pytest.raises(InputError, match=r"no images.*/odom \(nav_msgs/msg/Odometry\)"):
        open_source(write_bag(tmp_path / "a", [("/odom", ODOMETRY, 0, {})]))


def test_bad_messages_are_skipped_and_counted(tmp_path):
    bad = [
        image(1, data=[]),
        image(2, width=0),
        ("/cam/image_raw", IMAGE, 3, b"\0\1\0\0junk"),
        info(3, focal=-1),
    ]
    source = open_source(write_bag(tmp_path / "a", [image(0), *bad, image(4)]))
    assert (numbers(source), source.skipped, len(source.problems)) == ([0, 4], 3, 4)


@pytest.mark.parametrize(("stamps", "expected"), [((0, 0, 0), [5, 6, 7]), ((0, 9, 2), [0, 9, 2])])
def test_stamps_are_the_headers_unless_the_driver_left_them_empty(tmp_path, stamps, expected):
    bag = write_bag(tmp_path / "a", [image(5 + index, sec=stamp) for index, stamp in enumerate(stamps)])
    assert [frame.stamp for frame in open_source(bag)] == expected


@pytest.mark.parametrize("kind", ["mcap", "mcap-storage", "sqlite3", "ros1"])
def test_damage_gives_frames_or_an_input_error(tmp_path, damaged, kind):
    file, outcomes = storage_of(write_bag(tmp_path / "a", [info(0), image(0), image(1)], kind)), set()
    for data in damaged(file.read_bytes(), 25):
        file.write_bytes(data)
        try:
            outcomes |= {frame.image.shape for frame in open_source(file)}
        except InputError:
            outcomes.add("refused")
    assert outcomes == {(64, 128, 3), "refused"}


@pytest.mark.parametrize("name", ["drive", "drive.mcap", "drive.db3"])
@pytest.mark.parametrize("compressed", [False, True])
def test_a_written_bag_gives_its_frames_back(tmp_path, scene, assert_alike, name, compressed):
    lens = Intrinsics(96, 64, 80, 81, 47, 31, "equidistant", (0.1, 0, 0, 0))
    written = [
        Frame(scene, stamp, name, False, lens, VehicleState(25, False, stamp > 0)) for stamp in (0, 0.04)
    ]
    with BagWriter(tmp_path / name, compressed) as writer:
        for frame in written:
            writer.write(frame)
    for frame, original in zip(open_source(tmp_path / name), written, strict=True):
        assert_alike(frame.image, scene, 2 if compressed else 0)
        assert all(getattr(frame, each.name) == getattr(original, each.name) for each in fields(Frame)[1:])
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["drive", "drive.db3"])
def test_a_bag_whose_writing_fails_leaves_nothing(tmp_path, scene, name):
    with pytest.raises(KeyboardInterrupt), BagWriter(tmp_path / name) as writer:
        writer.write(Frame(scene))
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


RAW_LENS = Intrinsics(128, 64, 100, 100, 64, 32, "equidistant", (0.1, 0, 0, 0))
RECTIFIED_LENS = Intrinsics(128, 64, 80, 81, 60, 30)
PROJECTION = [80, 0, 60, -9, 0, 81, 30, 0, 0, 0, 1, 0]


@pytest.mark.parametrize("kind", ["mcap", "ros1"])
@pytest.mark.parametrize(
    ("topic", "projection", "lens"),
    [
        ("/cam/image_raw", PROJECTION, RAW_LENS),
        ("/rectory/image_unrectified", PROJECTION, RAW_LENS),
        ("/cam/image_rect", PROJECTION, RECTIFIED_LENS),
        ("/cam/image_rect_color", PROJECTION, RECTIFIED_LENS),
        ("/cam/rect/image", PROJECTION, RECTIFIED_LENS),
        ("/cam/image_rect", [0] * 12, Intrinsics(128, 64, 100, 100, 64, 32)),
    ],
)
def test_a_rectified_topic_gets_the_projection_and_no_distortion(tmp_path, kind, topic, projection, lens):
    calibration = info(0.5)
    calibration[3].update(distortion_model="equidistant", d=[0.1, 0, 0, 0], p=projection)
    bag = write_bag(tmp_path / "a", [image(0, topic), calibration, image(1, topic)], kind)
    assert [frame.intrinsics for frame in open_source(bag)] == [lens, lens]


def write_plain_mcap(path, messages, chunked, counted):
    """As rosbag2 writes with `fastwrite` or `noMessageIndex`, which rosbags' writer cannot."""

    def record(kind, *parts):
        return struct.pack("<BQ", kind, sum(map(len, parts))) + b"".join(parts)

    def sized(data):
        return struct.pack("<I", len(data)) + data

    store, keys = typestore(), {pair: key for key, pair in enumerate(sorted({m[:2] for m in messages}), 1)}
    declared = b"".join(
        record(3, struct.pack("<H", key), *map(sized, (kind.encode(), b"ros2msg", b"")))
        + record(4, struct.pack("<HH", key, key), *map(sized, (topic.encode(), b"cdr", b"")))
        for (topic, kind), key in keys.items()
    )
    body, summary = declared, declared
    for topic, kind, second, values in messages:
        data = bytes(store.serialize_cdr(build(store, kind, values), kind))
        body += record(5, struct.pack("<HIQQ", keys[topic, kind], 0, round(second * 10**9), 0), data)
    magic = b"\x89MCAP0\r\n"
    head, size, end = magic + record(1, sized(b"ros2"), sized(b"")), len(body), 100 * 10**9
    if chunked:
        body = record(6, struct.pack("<QQQIIQ", 0, end, size, 0, 0, size), body)
        summary += record(8, struct.pack("<QQQQIQIQQ", 0, end, len(head), len(body), 0, 0, 0, size, size))
    if counted:
        counts = b"".join(
            struct.pack("<HQ", *pair) for pair in Counter(keys[m[:2]] for m in messages).items()
        )
        summary += record(11, struct.pack("<QHIIIIQQ", len(messages), 0, 0, 0, 0, 0, 0, end), sized(counts))
    data = head + body + record(15, bytes(4))
    path.write_bytes(data + summary + record(2, struct.pack("<QQI", len(data), 0, 0)) + magic)
    return path


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("counted", [False, True])
def test_an_mcap_without_a_message_index_is_read_whole_though_its_topics_overtake(tmp_path, chunked, counted):
    messages = [image(0), info(1.5), image(1), image(2)]
    source = open_source(write_plain_mcap(tmp_path / "a.mcap", messages, chunked, counted))
    assert (source.count, numbers(source), source.problems) == (3, [0, 1, 2], [])
