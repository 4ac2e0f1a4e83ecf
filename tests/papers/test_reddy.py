from dataclasses import replace

import numpy as np
import pytest
from myolite.data.recording import Dataset, Recording
from myolite.papers import load_recipe
from myolite.recipe.layers import cost, sizes
from myolite.tflite.graph import read_graph
from papers.steps import evaluate_run, prepare

ACTIVE_FROM = 320


@pytest.fixture(scope="module")
def grasps():
    """As UCI database 2: 5 s trials of two channels at 500 Hz, quiet at first."""
    random = np.random.default_rng(0)
    level = np.where(np.arange(2500) < ACTIVE_FROM, 0.01, 1)[:, None]
    recordings = [
        Recording(
            f"{label}-{trial}",
            np.float32(random.normal(size=(2500, 2)) * level),
            np.full(2500, label, np.int16),
        )
        for label in range(6)
        for trial in range(20)
    ]
    return Dataset(tuple(recordings), tuple("abcdef"), 500.0, ("1", "2"), "grasps")


def test_the_network_and_the_split_are_the_papers(grasps):
    prepared = prepare(grasps, load_recipe("reddy2021"))
    design, split = prepared.design, prepared.record.split
    assert (design.window_samples, design.frontend.width) == (2496, 1)
    pooled = [
        after for layer, _, after in sizes(design.layers, 2496, 1) if layer.kind == "max_pool"
    ]
    assert [(size.columns, size.depth) for size in pooled[::5]] == [(1248, 2), (39, 64)]
    assert cost(design.layers, 2496, 1, 6)[0] == 2730 + 2496 * 156 + 156 * 18 + 18 * 6
    assert [getattr(split, part).windows for part in ("train", "validation", "test")] == [
        54,
        18,
        48,
    ]


def test_the_full_schedule_is_2500_epochs_at_the_papers_rate(grasps):
    recipe = prepare(
        grasps, load_recipe("reddy2021-full", ["training.batch_size=27"])
    ).design.recipe
    assert recipe.training.steps + recipe.prune.steps == 2500 * 2
    assert recipe.training.learning_rate == recipe.prune.learning_rate == 1e-5


@pytest.mark.parametrize(("window_ms", "first"), [(4000, ACTIVE_FROM), ("auto", 4)])
def test_the_activity_threshold_starts_at_the_activity_and_loses_no_trial(grasps, window_ms, first):
    settings = ["published.activity_threshold=10", f"window.ms={window_ms}", "window.hop_ms=4000"]
    starts = prepare(grasps, load_recipe("reddy2021", settings)).windows("test").starts % 2500
    assert len(starts) == 48
    assert np.all((starts > max(first - 20, 0)) & (starts <= first))


def test_the_window_is_2496_samples_at_any_rate(grasps):
    prepared = prepare(replace(grasps, rate_hz=1259.26), load_recipe("reddy2021"))
    assert prepared.design.window_samples == 2496


def test_the_zeros_of_pruning_reach_the_int8_model(published_run):
    run = published_run("reddy2021")
    dense = next(op for op in read_graph(run.model_bytes()).ops if op.kind == "FULLY_CONNECTED")
    assert np.mean(dense.inputs[1].data == 0) == pytest.approx(0.8, abs=0.01)


def test_evaluate_prints_the_confusion_matrix(published_run):
    result = evaluate_run(published_run("reddy2021"))
    printed = [list(map(int, line.split()[1:])) for line in result["published"]["lines"][2:]]
    assert printed == result["int8"]["confusion"]
