import json

import cv2
import numpy as np
import pytest

from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import read_labels

WRITTEN = ["yolo.yaml", "coco_polygons.json", "coco_rle.json", "labelme", "cvat.xml", "bdd100k.json"]


@pytest.mark.parametrize("name", WRITTEN)
def test_each_tool_s_file_gives_the_true_lines_and_nothing_else(samples, assert_true, name):
    assert_true(read_labels(samples / name))


@pytest.mark.parametrize(
    "places",
    [
        {"annotations/instances_val2017.json": "coco_rle.json", "val2017": "images"},
        {"valid": "images", "valid/_annotations.coco.json": "coco_polygons.json"},
        {"annotations.xml": "cvat.xml", "images/default": "images"},
        {
            "labels/lane/polygons/lane_val.json": "bdd100k.json",
            "images/100k/val": "images",
            "images/10k/val": "images",
        },
        {"data.yaml": "yolo.yaml", "images/val": "images", "labels/val": "labels"},
        {"valid/images": "images", "valid/labels": "labels", "dataset.yaml": "yolo.yaml"},
        {"json": "labelme", "images": "images"},
    ],
)
def test_a_folder_is_read_as_it_was_exported(lay_out, assert_true, places):
    assert_true(read_labels(lay_out(places)))


def test_training_and_scoring_take_their_own_splits(lay_out):
    folder = lay_out(
        {f"{split}/{kind}": kind for split in ("train", "valid") for kind in ("images", "labels")}
    )
    names = "names: {0: solid, 1: dashed, 2: zebra, 3: road}"
    (folder / "data.yaml").write_text(
        f"train: ../train/images\nval: ../valid/images\ntest: ../test/images\n{names}"
    )
    assert {label.recording for label in read_labels(folder, "train")} == {"train/images"}
    assert {label.recording for label in read_labels(folder)} == {"valid/images"}


def test_a_scoring_split_is_never_trained_on(lay_out):
    with pytest.raises(InputError, match="of a train split"):
        read_labels(lay_out({"test": "images", "test/coco.json": "coco_rle.json"}), "train")


@pytest.mark.parametrize("name", ["labelme", "cvat.xml"])
def test_what_is_labelled_ignore_is_ignored(samples, name):
    (polygon,) = read_labels(samples / name)[0].ignored
    assert (polygon.min(axis=0).tolist(), polygon.max(axis=0).tolist()) == ([0, 130], [60, 200])


def test_the_classes_that_were_guessed_are_told(samples, caplog):
    read_labels(samples / "yolo.yaml")
    assert (
        "taking 'dashed-line', 'solid-line' for lane lines, and leaving out 'crosswalk', 'lane'"
        in caplog.text
    )


def test_classes_are_chosen_by_an_argument_or_a_file(samples):
    assert len(read_labels(samples / "bdd100k.json", classes=["Single White", "road curb"])[0].lines) == 3
    (samples / "lane_classes.txt").write_text("solid-line\n")
    assert [len(label.lines) for label in read_labels(samples / "yolo.yaml")] == [1, 1]


@pytest.mark.parametrize(
    ("name", "classes", "cause"),
    [
        ("yolo.yaml", ["lines"], "no class 'lines'; its classes are 'crosswalk'"),
        ("yolo.yaml", ["lane"], "drawn as areas"),
        ("true.jsonl", ["lane"], "no classes"),
    ],
)
def test_a_wrong_class_is_refused(samples, name, classes, cause):
    with pytest.raises(InputError, match=cause):
        read_labels(samples / name, classes=classes)


def test_boxes_are_no_lines(samples):
    for file in (samples / "labels").iterdir():
        file.write_text("0 0.5 0.7 0.2 0.3\n")
    with pytest.raises(InputError, match="none of 'solid-line' is named and drawn like a lane line"):
        read_labels(samples / "yolo.yaml")


def test_plain_run_lengths_go_down_the_columns(samples):
    mask = np.zeros((270, 480), bool)
    mask[150:250, 100:105] = True
    runs = np.diff(np.flatnonzero(np.r_[True, np.diff(mask.T.ravel()), True])).tolist()
    document = json.loads((samples / "coco_rle.json").read_text())
    document["annotations"] = [
        {"image_id": 0, "category_id": 1, "segmentation": {"size": [270, 480], "counts": runs}}
    ]
    (samples / "coco_rle.json").write_text(json.dumps(document))
    first, second = read_labels(samples / "coco_rle.json")
    assert first.lines[0][[0, -1]].tolist() == [[102, 249], [102, 150]] and second.lines == ()


def test_bdd100k_s_earlier_releases_give_the_same_lines(samples, assert_true):
    frames = json.loads((samples / "bdd100k.json").read_text())["frames"]
    (samples / "first").mkdir()
    for frame in frames:
        objects = []
        for entry in frame["labels"]:
            (curve,), kind = entry["poly2d"], entry["attributes"].pop("laneTypes")
            points = [
                [*point, mark]
                for point, mark in zip(curve["vertices"], curve["types"][1:] + "L", strict=True)
            ]
            direction = {"direction": entry["attributes"]["laneDirection"]}
            objects.append({"category": f"lane/{kind}", "attributes": direction, "poly2d": points})
            entry["category"], entry["attributes"]["laneType"] = "lane", kind
        frame["labels"].append({"category": "car", "box2d": {"x1": 1, "y1": 1, "x2": 9, "y2": 9}})
        single = {"name": frame["name"].removesuffix(".jpg"), "frames": [{"objects": objects}]}
        (samples / "first" / f"{single['name']}.json").write_text(json.dumps(single))
    (samples / "second.json").write_text(json.dumps(frames, indent=1))
    assert_true(read_labels(samples / "first"))
    assert_true(read_labels(samples / "second.json"))


def test_a_picture_that_was_resized_since_is_refused(samples):
    cv2.imwrite(str(samples / "images" / "bend.jpg"), np.zeros((135, 240, 3), np.uint8))
    with pytest.raises(InputError, match="is 240x135 px, but was labelled at 480x270"):
        read_labels(samples / "cvat.xml")


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("coco_rle.json", '"counts": "', '"counts": "1', "annotation 1: a mask's runs"),
        ("coco_rle.json", '"image_id": 1', '"image_id": 7', "annotation 3: its image"),
        ("coco_rle.json", '"categories"', '"kinds"', "'categories' is missing"),
        ("coco_rle.json", '"annotations": [', '"annotations": [3, ', "not of the kind"),
        ("cvat.xml", "</annotations>", "", "not XML"),
        ("cvat.xml", "</meta>", "</meta><track/>", "CVAT for images"),
        ("cvat.xml", 'points="88.60', 'points="nan', "straight.jpg: .* not a pixel"),
        ("cvat.xml", "<annotations>", '<!DOCTYPE a [<!ENTITY a "b">]><annotations>', "entities"),
        ("bdd100k.json", '"LCCCCCC"', '"LC"', "bend.jpg: a line has 2"),
        ("labels/bend.txt", "\n1 ", "\n9 ", "bend.txt:2: there is no class 9"),
        ("labels/bend.txt", " 0.", " 40.", "bend.txt:1: a row is"),
        ("labelme/straight.json", '"mask": "', '"mask": "AAAA', "not a PNG"),
    ],
)
def test_damage_is_named_in_one_line(samples, file, old, new, cause):
    text = (samples / file).read_text()
    assert old in text
    (samples / file).write_text(text.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_labels(samples / ("yolo.yaml" if file.endswith(".txt") else file))
