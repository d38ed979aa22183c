import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from lane_perception.detection.detector import Detector
from lane_perception.errors import InputError
from lane_perception.evaluation.metrics.own_lane import own_lane_hit
from lane_perception.geometry.lines import columns_at
from lane_perception.inference.card import find_model, read_card, shipped_models
from lane_perception.simulation.scenarios import Drive

DETECTORS = [name for name in shipped_models() if read_card(find_model(name)).kind == "detector"]
SAMPLE = Path(__file__).parents[1] / "samples" / "model"


@pytest.fixture(scope="module")
def road():
    drive = Drive("keep", "car", seed=1)
    return drive.frame(1.0).image, list(drive.truth(1.0).lines)


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(SAMPLE, tmp_path / "model"))


@pytest.mark.parametrize("name", DETECTORS)
def test_each_shipped_detector_finds_the_own_lane_and_nothing_in_a_blank_picture(name, road):
    image, truth = road
    detector = Detector(name, threads=1)
    assert own_lane_hit(truth, [line.points for line in detector.detect(image).lines], image.shape[1])
    assert not detector.detect(np.full_like(image, 128)).lines


def test_the_thread_count_changes_nothing(road):
    one, two = (Detector(threads=threads).detect(road[0]).lines for threads in (1, 2))
    assert [line.points.tolist() for line in one] == [line.points.tolist() for line in two] != []


def test_the_cpu_runs_the_8_bit_form_which_finds_the_same_lines(road):
    small, exact = (Detector(precision=each).detect(road[0]).lines for each in ("auto", "float"))
    assert len(small) == len(exact) >= 2
    rows = np.arange(720.0)
    for line in exact:
        apart = [np.abs(columns_at(other.points, rows) - columns_at(line.points, rows)) for other in small]
        assert 0 < min(np.nanmedian(each) for each in apart) < 3


@pytest.mark.parametrize("damage", [Path.unlink, lambda file: file.write_bytes(file.read_bytes()[:-1])])
def test_a_damaged_8_bit_form_is_named_and_not_needed_in_floating_point(tmp_path, damage):
    folder = shutil.copytree(SAMPLE.with_name("model_8_bit"), tmp_path / "model")
    damage(folder / "model.int8.onnx")
    with pytest.raises(InputError, match=r"model\.int8\.onnx"):
        Detector(str(folder))
    assert Detector(str(folder), precision="float").card.name == "tracer"


@pytest.mark.parametrize(
    ("name", "horizon"), [("model", None), ("model_8_bit", 0.35), ("model_byte_input", None)]
)
def test_the_stored_samples_open(name, horizon):
    card = Detector(str(SAMPLE.with_name(name))).card
    assert (card.name, card.size, card.decoder, card.origin["seed"]) == ("tracer", (64, 64), "traces", 0)
    assert card.horizon == horizon


def test_an_unknown_model_lists_the_known_ones():
    with pytest.raises(InputError, match=r"unknown model 'tracr'.*tracer"):
        Detector("tracr")


def test_a_cut_off_network_is_named(folder):
    network = folder / "model.onnx"
    network.write_bytes(network.read_bytes()[:-1])
    with pytest.raises(InputError, match=r"model\.onnx: its SHA-256"):
        Detector(str(folder))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda card: card.update(version=3), "version 3"),
        (lambda card: card.pop("sha256"), "sha256"),
        (lambda card: card["input"].update(width=96), "input size"),
        (lambda card: card["input"].update(width="64"), "width"),
        (lambda card: card["input"].update(horizon=1.0), "horizon"),
        (lambda card: card.update(int8_sha256=1), "int8_sha256"),
        (lambda card: card["decoder"].update(name="os"), "unknown decoder"),
        (lambda card: card["decoder"].update(colour=1), "colour"),
        (lambda card: card["decoder"].update(min_length="long"), "min_length"),
        (lambda card: card["decoder"].pop("threshold"), "threshold"),
        (lambda card: card["decoder"].update(threshold=float("nan")), "threshold"),
    ],
)
def test_a_wrong_card_is_named_with_its_fault(folder, change, cause):
    card = json.loads((folder / "card.json").read_text())
    change(card)
    (folder / "card.json").write_text(json.dumps(card))
    with pytest.raises(InputError, match=rf"card\.json: .*{cause}"):
        Detector(str(folder))


def test_damaged_cards_are_read_or_refused(folder, damaged):
    outcomes = set()
    whole = (SAMPLE / "card.json").read_bytes()
    for data in (whole, *damaged(whole, 400)):
        (folder / "card.json").write_bytes(data)
        try:
            outcomes.add(type(read_card(folder).size))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {tuple, "refused"}
