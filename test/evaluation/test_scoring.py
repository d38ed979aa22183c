import numpy as np
import pytest

from lane_perception.evaluation.datasets import Label
from lane_perception.evaluation.scoring import score_frame
from lane_perception.geometry.lines import Detection, ImageLine

ENDS = np.array([[300.0, 710.0], [600.0, 300.0]])
ROWS = np.arange(160.0, 720.0, 10.0)


@pytest.mark.parametrize(("rows", "accuracy"), [(None, 1), (ROWS, 16 / 56)])
def test_only_tusimples_own_labels_have_gaps_between_their_points(rows, accuracy):
    label = Label(None, 0.0, (ENDS,), rows=rows)
    scored = score_frame(label, Detection((ImageLine(ENDS, 1.0),)), (1280, 720), "tusimple")
    assert scored.terms[0] == pytest.approx(accuracy)
