from dataclasses import replace

import numpy as np
import pytest
from comparison.entries import LAVIN_VARIANTS
from myolite.errors import MyoliteError
from myolite.papers import load_recipe, system_for
from myolite.papers.lavin import per_output_accuracy
from myolite.recipe.layers import check_layers
from papers.steps import evaluate_run, prepare

SINGLE_CNN = [(1, 6), (1, 3), (1, 2), (1, 1)]
# Frames, samples a frame, batch, epochs, and each convolution's or pool's (time, electrodes).
PAPER = {
    ("cnn", "raw"): (1, 1, 210, 5, SINGLE_CNN),
    ("cnn", "rms"): (1, 700, 21, 5, SINGLE_CNN),
    ("ann", "raw"): (1, 1, 210, 5, []),
    ("ann", "mav"): (1, 700, 21, 5, []),
    ("windowed", "raw"): (400, 1, 21, 5, [(200, 6), (2, 2), (75, 3), (25, 1)]),
    ("windowed", "rms"): (20, 400, 2, 15, [(10, 6), (2, 2), (5, 3)]),
}


def variant(network, given, *more):
    return load_recipe(
        "lavin2019", [f"published.network={network}", f"published.input={given}", *more]
    )


@pytest.mark.parametrize(("network", "given"), PAPER)
def test_on_db2_the_shapes_are_the_papers(db2, network, given):
    prepared = prepare(db2, variant(network, given, "window.hop_ms=1000"))  # its trials are short
    design, training = prepared.design, prepared.design.recipe.training
    epochs = training.steps / prepared.record.published["steps_per_epoch"]
    kernels = [(layer.kernel, layer.across) for layer in design.layers if layer.slides]
    frames = (design.window_frames, design.frontend.frame_samples)
    assert (*frames, training.batch_size, epochs, kernels) == PAPER[network, given]
    dense = [layer.filters for layer in design.layers if layer.kind == "dense"]
    assert dense == ([300, 150, 75, 25] if network == "ann" else [40, 20])
    assert (design.frontend.width, prepared.outputs) == (12, 18)
    people = [
        list(getattr(prepared.record.split, part).people)
        for part in ("train", "validation", "test")
    ]
    assert people == [["S1"], ["S2"], ["S3"]]


@pytest.mark.parametrize("channels", [1, 2, 16])
def test_every_variant_shrinks_to_the_datas_channels(sessions, channels):
    dataset = replace(sessions, channel_names=tuple(map(str, range(channels))))
    for network, given, loss in LAVIN_VARIANTS:
        recipe = system_for(variant(network, given, f"training.loss={loss}")).settled(dataset, None)
        frames = {"raw": 50, "rms": 20}[given] if network == "windowed" else 1
        check_layers(recipe.network.layers, frames, channels, "none")
        assert max(layer.across for layer in recipe.network.layers) <= channels


def test_a_window_takes_a_label_that_occurs_in_it(db2):
    prepared = prepare(db2, variant("windowed", "raw"))
    windows = prepared.windows("test")
    inside = prepared.corpus.labels[windows.starts[:, None] + np.arange(windows.window_samples)]
    assert (inside == windows.labels[:, None]).any(axis=1).all()
    assert not (inside == np.rint(inside.mean(axis=1))[:, None]).any(axis=1).all()


def test_one_person_is_refused_with_the_way_round(sessions):
    alone = replace(sessions, recordings=tuple(r for r in sessions.recordings if r.person == "S1"))
    with pytest.raises(MyoliteError, match=r"has 1 person(.|\n)*split\.by=trial"):
        prepare(alone, load_recipe("lavin2019"))
    assert len(prepare(alone, load_recipe("lavin2019", ["split.by=trial"])).windows("test"))


def test_answering_no_to_everything_scores_17_of_18_per_output():
    silent = np.full((36, 18), -114, np.int8)
    assert per_output_accuracy(silent, np.arange(36) % 18) == pytest.approx(17 / 18)


def test_the_per_output_figure_stands_beside_the_true_ones(published_run):
    result = evaluate_run(published_run("lavin2019"))
    text = " ".join(result["published"]["lines"])
    figures = (result["int8"]["accuracy"], result["int8"]["balanced_accuracy"], result["majority"])
    assert all(f"{figure:.3f}" in text for figure in figures)
    assert result["published"]["per_output_accuracy"] > result["int8"]["accuracy"]
