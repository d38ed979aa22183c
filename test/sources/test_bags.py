import shutil
import sqlite3
import struct
from collections import Counter
from contextlib import closing
from dataclasses import fields

import cv2
import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin

from lane_perception.errors import InputError
from lane_perception.frame import Frame, VehicleState
from lane_perception.geometry.camera import Intrinsics, Mount
from lane_perception.settings import Settings
from lane_perception.sources.bags import topics
from lane_perception.sources.bags.definitions import typestore, typestore_with
from lane_perception.sources.bags.layout import find_bags
from lane_perception.sources.bags.salvage import zstd
from lane_perception.sources.bags.source import BagSource
from lane_perception.sources.bags.topics import BOOL, CAMERA_INFO, IMAGE, ODOMETRY, TWIST
from lane_perception.sources.bags.writer import BagWriter
from lane_perception.sources.opening import open_source
from lane_perception.sources.span import Span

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
        if detail[0][0] == Nodetype.NAME:
            return [build(store, detail[0][1], each) for each in values[name]]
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
        ros1 = storage == "ROS1"
        connections = {
            pair: writer.add_connection(*pair, typestore=typestore_with(pair[1], ros1)) for pair in pairs
        }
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
    source = open_source(without_definitions(file))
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


def timed(index, stamp=None, recorded=None):
    """The image of a 10 Hz camera, whose clock is 1000 s ahead of the recorder's."""
    sec, nanosec = stamp or divmod(1000 * 10**9 + index * 10**8, 10**9)
    topic, kind, _, values = image(index % 256, sec=sec, nanosec=nanosec)
    return topic, kind, 5 + index / 10 if recorded is None else recorded, values


BAD_CLOCKS = {
    "empty": lambda index: (0, 0),
    "frozen": lambda index: (1000, 5),
    "whole seconds": lambda index: (1000 + index // 10, 0),
    "microseconds": lambda index: (1000 + index // 10, index % 10 * 10**5),
}


@pytest.mark.parametrize("clock", BAD_CLOCKS)
def test_the_times_of_recording_stand_in_for_stamps_that_are_no_clock(tmp_path, clock):
    source = open_source(write_bag(tmp_path / "a", [timed(i, BAD_CLOCKS[clock](i)) for i in range(25)]))
    assert [frame.stamp for frame in source] == pytest.approx(5 + np.arange(25) / 10)
    (problem,) = source.problems
    assert "the times of recording stand in" in problem


@pytest.mark.parametrize("kind", ["mcap", "sqlite3", "ros1"])
@pytest.mark.parametrize("clocks", ["sound", "whole seconds", "recorded at twice the pace"])
def test_a_span_gives_the_frames_that_the_whole_bag_has_there(tmp_path, kind, clocks):
    stamp, pace = BAD_CLOCKS.get(clocks, lambda _: None), 20 if "twice" in clocks else 10
    messages = [timed(index, stamp(index), 5 + index / pace) for index in range(160)]
    lit = ("/turn_left", BOOL, 5 + 100 / pace, {"data": True})
    messages = sorted([*messages, info(5), lit], key=lambda message: message[2])
    bag = write_bag(tmp_path / "a", messages, kind)
    whole, part = (
        [
            (each.stamp, each.image[0, 0, 0], each.vehicle, each.intrinsics)
            for each in BagSource(bag, span=span)
        ]
        for span in (Span(), Span(15, 15.5))
    )
    assert part == whole[150:155]
    with pytest.raises(InputError, match="no frame from --start 99"):
        list(BagSource(bag, span=Span(99)))


def test_what_lies_long_before_a_span_is_not_even_read(tmp_path):
    bag = write_bag(tmp_path / "a", [image(second) for second in range(100)], "ros1-lz4")
    parts = bag.read_bytes().split(magic := b"\x04\x22\x4d\x18")
    bag.write_bytes(magic.join(parts[:9]) + bytes(4) + magic.join(parts[9:]))
    whole, part = BagSource(bag), BagSource(bag, span=Span(97))
    assert (len(numbers(whole)), len(whole.problems)) == (95, 1)
    assert (numbers(part), part.problems) == ([97, 98, 99], [])


def moving(topic, second, x):
    return topic, ODOMETRY, second, {"sec": 1000, "nanosec": round(second * 1e9), "position": {"x": x}}


def test_odometry_with_only_a_pose_gives_its_speed_unless_a_better_topic_or_none_is_chosen(tmp_path):
    poses = [moving("/cam/zed_node/odom", second, 25 * second) for second in (0.5, 0.7, 0.9)]
    wheels = ("/car/wheels", "geometry_msgs/msg/TwistWithCovarianceStamped", 0.9, {"linear": {"x": 24}})
    (frame,) = open_source(write_bag(tmp_path / "a", [*poses, image(1)]))
    assert frame.vehicle.speed == pytest.approx(25)
    bag = write_bag(tmp_path / "b", [*poses, wheels, image(1)])
    found = [next(iter(BagSource(bag, speed_topic=name))) for name in (None, "cam/zed_node/odom", "none")]
    assert [frame.vehicle.speed for frame in found] == [24, pytest.approx(25), None]
    with pytest.raises(InputError, match="may be /cam/zed_node/odom, /car/wheels or none"):
        BagSource(bag, speed_topic="/odom")


def without_definitions(bag):
    with closing(sqlite3.connect(storage_of(bag))) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3")
    return bag


@pytest.mark.parametrize("package", [0, 1])
def test_autowares_reports_are_read_from_their_bytes_alone(tmp_path, package):
    velocity = struct.pack("<4BiII10s2xfff", 0, 1, 0, 0, 7, 0, 10, b"base_link", 20.0, 0.0, 0.1)
    messages = [
        ("/vehicle/status/velocity_status", topics.VELOCITY_REPORTS[package], 1, velocity),
        (
            "/vehicle/status/turn",
            topics.INDICATOR_REPORTS[package],
            1,
            struct.pack("<4BiIB", 0, 1, 0, 0, 7, 0, 3),
        ),
        image(1),
    ]
    (frame,) = open_source(without_definitions(write_bag(tmp_path / "a", messages, "sqlite3")))
    assert frame.vehicle == VehicleState(20, turn_right=True)


def static(second, height, **stamp):
    optical = {"rotation": {"x": -0.5, "y": 0.5, "z": -0.5, "w": 0.5}, "translation": {"x": 2, "z": height}}
    link = {"frame_id": "base_link", "child_frame_id": "optical", **optical, **stamp}
    return "/tf_static", topics.TF, second, {"transforms": [link]}


@pytest.mark.parametrize("kind", ["mcap", "sqlite3", "ros1"])
def test_the_mount_comes_from_tf_static_wherever_that_was_recorded(tmp_path, kind):
    bag = write_bag(tmp_path / "a", [image(0, frame_id="optical"), static(1, 1.4)], kind)
    settings = [None, Settings(front_axle_x=2.5), Settings(vehicle_frame="none")]
    mounts = [next(iter(BagSource(bag, settings=each))).mount for each in settings]
    assert mounts == [Mount(1.4), Mount(1.4, x=-0.5), None]
    assert BagSource(bag).camera_frame == "optical"


@pytest.mark.parametrize(("link", "problems"), [(static(0, -1.4), 1), (static(0, 1.4, nanosec=1), 0)])
def test_a_senseless_mount_or_our_own_guess_is_no_mount(tmp_path, link, problems):
    source = open_source(write_bag(tmp_path / "a", [link, *(image(i, frame_id="optical") for i in range(3))]))
    assert [frame.mount for frame in source] == [None] * 3
    assert ["under the road" in problem for problem in source.problems] == [True] * problems


def test_jpegs_decoded_side_by_side_keep_their_order(tmp_path):
    pictures = [cv2.imencode(".jpg", np.full((64, 64), 10 * index, np.uint8))[1] for index in range(12)]
    pictures[5] = pictures[5][:30]
    messages = [
        ("/cam", topics.COMPRESSED_IMAGE, i, {"sec": i, "data": data}) for i, data in enumerate(pictures)
    ]
    source = BagSource(write_bag(tmp_path / "a", messages), workers=3)
    assert (numbers(source), source.skipped) == ([10 * index for index in range(12) if index != 5], 1)


@pytest.mark.parametrize("kind", ["mcap", "sqlite3"])
def test_a_definition_of_unknown_encoding_is_no_damage(tmp_path, kind):
    file = storage_of(write_bag(tmp_path / "a", [image(0), image(1)], kind))
    assert b"ros2msg" in file.read_bytes()
    file.write_bytes(file.read_bytes().replace(b"ros2msg", b"unknown"))
    source = open_source(file)
    assert (numbers(source), source.count, source.problems) == ([0, 1], 2, [])


@pytest.mark.parametrize("first", [0, 2])
def test_parts_that_are_numbered_in_front_are_one_bag_whatever_their_times(tmp_path, split_bag, first):
    for part, hour in ((0, 12), (2, 11), (10, 10)):
        file = split_bag / f"drive_{part}.mcap"
        file.rename(
            split_bag / f"{part}_my_run_2026_01_31-{hour}_00_00.mcap" if part >= first else tmp_path / "x"
        )
    assert find_bags(split_bag) == [split_bag]
    assert numbers(open_source(split_bag)) == [0, 1, 2, 3, 10, 11][first:]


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
