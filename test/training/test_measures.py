import cv2

from lane_perception.simulation.scenarios import Drive
from training.commands import few_frames, no_road
from training.commands.ship import SHIPPED_WEIGHTS


def table(capsys):
    return {row.split()[0]: float(row.split()[-1]) for row in capsys.readouterr().out.splitlines()[1:]}


def test_the_default_model_finds_no_line_without_a_road_and_the_count_shows_a_road(tmp_path, capsys):
    (tmp_path / "roads").mkdir()
    cv2.imwrite(str(tmp_path / "roads" / "road.png"), Drive("keep", "car", seed=1).frame(1.0).image)
    assert no_road.main([str(tmp_path / "roads"), "--count", "4", "--missed", str(tmp_path / "m.png")]) == 0
    shares = table(capsys)
    assert [shares[kind] for kind in no_road.KINDS] == [100] * 4
    assert shares["roads"] < 100
    assert cv2.imread(str(tmp_path / "m.png")).any()


def test_few_frames_gives_a_row_for_each_count_and_refuses_too_many(painted_set, capsys):
    command = [
        str(painted_set),
        "--init",
        str(SHIPPED_WEIGHTS / "resa.safetensors"),
        "--steps",
        "1",
        "--counts",
    ]
    assert few_frames.main([*command, "2"]) == 0
    assert list(table(capsys)) == ["0", "2"]
    assert few_frames.main([*command, "6"]) == 2
    assert "from 1 to 5" in capsys.readouterr().err
