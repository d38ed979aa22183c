import numpy as np
import onnx
import pytest

from lane_perception.evaluation.benchmark import Timings, summarise
from lane_perception.evaluation.floors import multiply_adds
from lane_perception.evaluation.forms import FORMS, message_of
from lane_perception.evaluation.stage_times import STAGES, Stopwatch, time_stages, timed_pipeline
from lane_perception.pipeline import Pipeline
from lane_perception.settings import Settings
from lane_perception.simulation.scenarios import Drive


def test_a_stage_is_not_charged_for_those_inside_it():
    now = [0.0]
    watch = Stopwatch(lambda: now[0])

    def spend(seconds, *inner):
        now[0] += seconds
        for each in inner:
            each()

    network = watch.timed("network", lambda: spend(5))
    watch.timed("enhance", spend)(2, network, lambda: spend(1), network)
    assert watch.lap() == dict.fromkeys(STAGES, 0) | {"enhance": 3, "network": 10}
    assert not any(watch.lap().values())


def test_timing_reaches_every_stage_and_changes_no_record():
    drive, settings, watch = Drive("keep", detail=0), Settings(backend="cpu", threads=1), Stopwatch()
    frames = [drive.frame(0.0), drive.frame(0.05)]
    with timed_pipeline(settings, watch) as pipeline:
        timed = list(time_stages(pipeline, frames, watch))
    watch.lap()
    plain = Pipeline(settings)
    assert [record.to_json() for record, _ in timed] == [plain.process(frame).to_json() for frame in frames]
    assert all(seconds[stage] > 0 for _, seconds in timed for stage in STAGES)
    assert not any(watch.lap().values())


def test_figures_of_a_run_worked_out_by_hand():
    usual = dict.fromkeys(STAGES, 0.0) | {"decode": 0.003, "network": 0.004, "lines": 0.0005, "road": 0.0005}
    timings = Timings([usual] * 98 + [usual | {"decode": 0.103}] * 2, 90, [0.004, 0.006], [0.02, 0.02, 0.05])
    figures = summarise(timings)
    assert figures["frame"] == {"median_ms": 8, "p99_ms": 108}
    assert figures["after_network"] == {"median_ms": 1, "p99_ms": 1}
    assert figures["frames_per_second"] == {"in_sequence": 100, "decoding_ahead": 200}
    assert figures["against"]["median_ms"] == 20
    ratios = {"network": 7.5, "in_sequence": 3, "decoding_ahead": 6}
    assert figures["against"]["times_as_fast"] == pytest.approx(ratios)


def test_multiply_adds_of_a_network_worked_out_by_hand():
    model = onnx.parser.parse_model(
        """<ir_version: 8, opset_import: ["": 17]>
        g (float[1,2,4,6] x) => (float[1,2,4,1] z)
            <float[3,2,1,1] down = {1,1,1,1,1,1}, float[3,2,1,2] up = {1,1,1,1,1,1,1,1,1,1,1,1},
            float[6,1] mix = {1,1,1,1,1,1}> {
            narrow = Conv<strides = [1, 2]>(x, down)
            wide = ConvTranspose<strides = [1, 2]>(narrow, up)
            z = MatMul(wide, mix)
        }"""
    )
    assert multiply_adds(model.SerializeToString()) == (36 * 2 + 36 * 4 + 8 * 6, False)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_each_timed_form_holds_the_picture(form):
    picture = np.full((90, 160, 3), (200, 90, 40), np.uint8)
    pixels = form.opened(message_of(picture, form))
    assert pixels.size == form.size
    assert np.abs(pixels.small((160, 90)) - picture.astype(int)).max() <= 2
