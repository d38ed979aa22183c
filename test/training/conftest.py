import cv2
import numpy as np
import pytest

from lane_perception.evaluation.datasets import label_line


@pytest.fixture(scope="session")
def painted_set(tmp_path_factory):
    """Ten small pictures of two white lines on grey, in the lines format."""
    folder = tmp_path_factory.mktemp("painted")
    rng = np.random.default_rng(0)
    entries = []
    for index in range(10):
        image = rng.integers(60, 90, (128, 192, 3)).astype(np.uint8)
        shift = int(rng.integers(-20, 20))
        lines = [np.array([[96 + 70 * side + shift, 127], [96 + 10 * side, 50]]) for side in (-1, 1)]
        cv2.polylines(image, [line.astype(np.int32) for line in lines], False, (255, 255, 255), 2)
        cv2.imwrite(str(folder / f"{index}.png"), image)
        entries.append(label_line(lines, f"{index}.png"))
    (folder / "labels.jsonl").write_text("\n".join(entries))
    return folder
