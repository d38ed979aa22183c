import numpy as np
import pytest

from lane_perception.evaluation.datasets import Label, label_line, read_labels
from lane_perception.evaluation.scoring import score_frame
from lane_perception.geometry.lines import Detection, ImageLine

ENDS = np.array([[300.0, 710.0], [600.0, 300.0]])
ROWS = np.arange(160.0, 720.0, 10.0)


@pytest.mark.parametrize(("rows", "accuracy"), [(None, 1), (ROWS, 16 / 56)])
def test_only_tusimples_own_labels_have_gaps_between_their_points(rows, accuracy):
    label = Label(None, 0.0, (ENDS,), rows=rows)
    scored = score_frame(label, Detection((ImageLine(ENDS, 1.0),)), (1280, 720), "tusimple")
    assert scored.terms[0] == pytest.approx(accuracy)


@pytest.mark.parametrize("metric", ["own-lane", "culane", "tusimple"])
def test_a_line_in_an_ignored_region_is_not_false_but_may_find_a_labelled_one(tmp_path, metric):
    left, middle, right = (np.array([[u, 710.0], [640 + (u - 640) / 8, 300.0]]) for u in (200, 640, 1080))
    region = [[0, 400], [700, 400], [700, 720], [0, 720]]
    entries = [
        label_line([left, right], "a.jpg", ignored=ignored, by="model: a") for ignored in ([region], [])
    ]
    (tmp_path / "labels.jsonl").write_text("\n".join(entries))
    ignoring, plain = read_labels(tmp_path)

    def terms(label, *lines):
        detection = Detection(tuple(ImageLine(line, 1.0) for line in lines))
        return score_frame(label, detection, (1280, 720), metric).terms

    assert (
        terms(ignoring, left, middle, right) == terms(plain, left, right) != terms(plain, left, middle, right)
    )
    assert ignoring.by == "model: a"
