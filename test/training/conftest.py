import cv2
import numpy as np
import pytest

from lane_perception.evaluation.datasets import label_line, read_labels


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


@pytest.fixture(scope="session")
def culane_set(painted_set, tmp_path_factory):
    """CULane's layout: four frames to train on, one of them dark, one to validate, one for each category."""
    folder, (label, *_) = tmp_path_factory.mktemp("culane"), read_labels(painted_set)
    categories = ["normal", "crowd", "hlight", "shadow", "noline", "arrow", "curve", "cross", "night"]
    lists = {"train": ["a/0", "a/1", "a/2", "b/dark"], "val": ["c/0"], "test": [f"d/{c}" for c in categories]}
    lists |= {f"test_split/test{number}_{name}": [f"d/{name}"] for number, name in enumerate(categories)}
    (folder / "list" / "test_split").mkdir(parents=True)
    lines = "".join(" ".join(map(str, line.ravel())) + "\n" for line in label.lines)
    for split, names in lists.items():
        (folder / "list" / f"{split}.txt").write_text("".join(f"/{name}.jpg\n" for name in names))
        for name in names:
            (folder / name).parent.mkdir(exist_ok=True)
            cv2.imwrite(
                str(folder / f"{name}.jpg"), cv2.imread(str(label.image)) // (4 if "dark" in name else 1)
            )
            (folder / f"{name}.lines.txt").write_text("" if "cross" in name else lines)
    return folder


@pytest.fixture(scope="session")
def kitti_set(tmp_path_factory):
    """KITTI road's layout. The road has a hole, and the top rows are not scored."""
    folder = tmp_path_factory.mktemp("kitti")
    area = np.full((64, 192, 3), (0, 0, 255), np.uint8)
    cv2.fillConvexPoly(area, np.array([[20, 63], [170, 63], [106, 24], [86, 24]]), (255, 0, 255))
    area[44:56, 84:108], area[:8] = (0, 0, 255), 0
    for part in ("image_2", "gt_image_2"):
        (folder / "training" / part).mkdir(parents=True)
    for kind in ("um", "umm", "uu"):
        for number in ("000000", "000009"):
            cv2.imwrite(str(folder / "training" / "image_2" / f"{kind}_{number}.png"), area // 2)
            cv2.imwrite(str(folder / "training" / "gt_image_2" / f"{kind}_road_{number}.png"), area)
    cv2.imwrite(str(folder / "training" / "gt_image_2" / "um_lane_000000.png"), area)
    return folder
