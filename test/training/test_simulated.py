import cv2
import numpy as np

from lane_perception.evaluation.datasets import label_line, read_labels
from training.commands.simulated import main

GREEN, MAGENTA = (0, 255, 0), (255, 0, 255)


def test_only_listed_backgrounds_are_used_above_their_horizon_and_with_their_terms(tmp_path):
    real = tmp_path / "real"
    real.mkdir()
    picture = np.full((180, 320, 3), GREEN, np.uint8)
    cv2.imwrite(str(real / "unlisted.png"), picture)
    picture[:54] = MAGENTA
    cv2.imwrite(str(real / "listed.png"), picture)
    (real / "labels.jsonl").write_text(
        label_line([[[40, 174], [150, 64]], [[280, 174], [170, 64]]], "listed.png")
    )
    (real / "TERMS.txt").write_text("For research only.")
    shares = ["--background-share", "1", "--night-share", "0", "--street-share", "0.5"]
    assert main(["--out", str(tmp_path / "out"), "--count", "4", "--backgrounds", str(real), *shares]) == 0
    assert "Backgrounds from real: For research only." in (tmp_path / "out" / "TERMS.txt").read_text()
    for label in read_labels(tmp_path / "out"):
        image = cv2.imread(str(label.image)).astype(int)
        magenta = image[..., ::2].min(axis=2) > image[..., 1] + 100
        assert magenta[:50].mean() > 0.3 and magenta[300:].mean() < 0.01


def test_unmarked_roads_are_labelled_with_no_lines(tmp_path):
    assert main(["--out", str(tmp_path), "--count", "3", "--unmarked-share", "1", "--street-share", "1"]) == 0
    assert [label.lines for label in read_labels(tmp_path)] == [(), (), ()]


def test_a_share_above_one_is_refused(tmp_path, capsys):
    assert main(["--out", str(tmp_path / "out"), "--street-share", "70"]) == 2
    assert "--street-share is 70" in capsys.readouterr().err and not (tmp_path / "out").exists()
