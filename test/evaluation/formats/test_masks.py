import cv2
import numpy as np
import PIL.Image
import pytest

from lane_perception.errors import InputError
from lane_perception.evaluation.datasets import holds_lanes, load_mask, read_labels
from lane_perception.evaluation.scoring import default_metric, score_frame, summarise
from lane_perception.geometry.lines import Detection, ImageLine

SIZE = (480, 270)
LEFT, RIGHT, MIDDLE = (
    np.array([[near, 260.0], [far, 130.0]]) for near, far in ((60, 225), (420, 255), (240, 240))
)
GROUND, DASHES, SOLID, SKY, CAR = range(5)


def scene():
    classes = np.zeros(SIZE[::-1], np.uint8)
    for value, line in ((DASHES, LEFT), (SOLID, RIGHT)):
        sides = np.array([[6, 0], [1, 0]])
        cv2.fillPoly(classes, [np.vstack([line - sides, (line + sides)[::-1]]).astype(np.int32)], value)
    for gap in (slice(240, 270), slice(170, 210), slice(140, 158)):
        classes[gap, :240] = GROUND
    classes[:120], classes[125:220, 400:] = SKY, CAR
    return classes


PAINT = np.isin(scene(), (DASHES, SOLID))


def write(lay_out, values, pictures="images", mask="masks/bend.png"):
    folder = lay_out({f"{pictures}/bend.jpg": "images/bend.jpg"})
    (folder / mask).parent.mkdir(exist_ok=True, parents=True)
    PIL.Image.fromarray(np.array(values, np.uint8)[scene()]).save(folder / mask)
    return folder


@pytest.mark.parametrize(
    ("values", "pictures", "mask"),
    [
        ([0, 255, 255, 0, 0], "images", "masks/bend.png"),
        ([0, 1, 1, 0, 0], "val", "val/bend_mask.png"),
        ([255, 0, 0, 255, 255], "JPEGImages", "SegmentationClass/bend.png"),
        ([0, 20, 70, 0, 0], "gt_image", "gt_instance_image/bend.png"),
        ([[0, 0, 0], [0, 0, 9], [200, 0, 0], [0, 0, 0], [0, 0, 0]], "images/val", "labels/val/bend.png"),
    ],
)
def test_binary_and_instance_masks_give_their_paint(lay_out, values, pictures, mask):
    (label,) = read_labels(write(lay_out, values, pictures, mask))
    paint, known = load_mask(label)
    assert (paint == PAINT).all() and known.all() and label.image.name == "bend.jpg"


def test_a_jpeg_s_ringing_is_no_paint(lay_out):
    (label,) = read_labels(write(lay_out, [0, 255, 255, 0, 0], mask="masks/bend.jpg"))
    assert (load_mask(label)[0] != PAINT).sum() < 0.02 * PAINT.sum()


def test_comma10k_says_nothing_of_what_vehicles_hide(lay_out):
    colours = [list(bytes.fromhex(colour)) for colour in ("402020", "ff0000", "ff0000", "808060", "00ff66")]
    (label,) = read_labels(write(lay_out, colours, "imgs2", "masks2/bend.png"))
    paint, known = load_mask(label)
    assert (paint == PAINT).all() and (known == (scene() != CAR)).all()


def test_bdd100k_s_masks_leave_out_kerbs(lay_out):
    (label,) = read_labels(write(lay_out, [255, 6 + 16, 4, 255, 255]))
    assert (load_mask(label)[0] == (scene() == DASHES)).all()


def test_masks_of_many_classes_need_the_markings_named(lay_out):
    folder = write(lay_out, range(5))
    with pytest.raises(InputError, match="0, 3, 4 fill areas"):
        read_labels(folder)
    assert (load_mask(read_labels(folder, classes=["1", "2"])[0])[0] == PAINT).all()
    assert not holds_lanes(read_labels(folder, classes=["9"]))


def test_a_mask_without_its_picture_is_named(lay_out):
    folder = write(lay_out, [0, 1, 1, 0, 0])
    (folder / "masks" / "other.png").write_bytes((folder / "masks" / "bend.png").read_bytes())
    with pytest.raises(InputError, match=r"other\.png: this mask has no picture"):
        read_labels(folder)


def scores(label, lines, metric="paint"):
    detection = Detection(tuple(ImageLine(line, 1.0) for line in lines))
    return summarise([score_frame(label, detection, SIZE, metric)], metric)


def test_a_line_through_the_gaps_is_right_and_one_on_bare_road_is_false(lay_out):
    (label,) = read_labels(write(lay_out, [0, 1, 1, 0, 0]))
    across = np.array([[240.0, 260.0], [400.0, 130.0]])
    assert default_metric([label]) == "paint"
    assert scores(label, [LEFT, RIGHT]) == {"f1": 1, "precision": 1, "recall": 1}
    for false in (MIDDLE, across, RIGHT + 1):
        assert scores(label, [LEFT, RIGHT, false])["precision"] == pytest.approx(2 / 3)
    assert scores(label, [RIGHT])["recall"] == pytest.approx(131 / 183, abs=0.01)
    assert scores(label, [])["f1"] == 0
    assert [scores(label, lines, "own-lane")["own_lane"] for lines in ([LEFT, RIGHT], [RIGHT])] == [1, 0]
    with pytest.raises(InputError, match="use --metric paint or own-lane"):
        scores(label, [], "culane")
