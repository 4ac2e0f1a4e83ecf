import re

import numpy as np
import pytest
from comparison.db2 import check_at_db2
from myolite.errors import MyoliteError
from myolite.papers import load_recipe
from myolite.recipe.layers import Size, sizes
from myolite.tflite import arena
from myolite.tflite.graph import read_graph
from myolite.tflite.interpreter import run_int8
from papers.steps import evaluate_run, prepare


def test_on_db2_the_shapes_are_the_proposals(db2):
    prepared = prepare(db2, load_recipe("deepconvlstm"))
    design, training = prepared.design, prepared.design.recipe.training
    assert (design.window_samples, design.hop_samples, prepared.outputs) == (400, 200, 18)
    made = [after for layer, _, after in sizes(design.layers, 400, 12) if layer.has_filters]
    convolved = [Size(columns, 12, 64) for columns in (396, 392, 388, 384)]
    assert made == [*convolved, Size(384, 1, 128), Size(1, 1, 128)]
    assert (training.optimizer, training.learning_rate, training.batch_size) == (
        "rmsprop",
        1e-3,
        100,
    )


@pytest.mark.slow
def test_on_db2_it_fits_no_board_and_the_check_gives_the_numbers():
    verdict = check_at_db2(load_recipe("deepconvlstm"), "nano33ble")
    budget = verdict.budgets["nano33ble"]
    assert budget.ram_bytes > 2 * 392 * 12 * 64
    numbers = f"{budget.ram_bytes:,} B of RAM.*{budget.ram_budget_bytes:,} B"
    with pytest.raises(MyoliteError, match=rf"{numbers}(.|\n)*fits no board"):
        verdict.refuse()


@pytest.mark.slow
def test_on_db2_the_narrow_variant_fits():
    verdict = check_at_db2(load_recipe("deepconvlstm-narrow"), "nano33ble")
    assert verdict.fits
    assert not verdict.errors


def test_int8_follows_the_float_network_and_each_window_stands_alone(published_run):
    from myolite.models.backend import tf
    from myolite.models.network import Shape, build_model, predict

    run = published_run("deepconvlstm-narrow")
    kinds = [op.kind for op in read_graph(run.model_bytes()).ops]
    assert kinds.count("UNIDIRECTIONAL_SEQUENCE_LSTM") == 2
    frames = run.frontend.apply_to(run.windows("test").thinned(20))
    outputs = run_int8(run.model_bytes(), frames)
    assert np.array_equal(run_int8(run.model_bytes(), frames[::-1]), outputs[::-1])
    layers = run.record.layers
    model = build_model(layers, Shape(*frames.shape[1:], len(run.classes)))
    model.set_weights(run.weights())
    shares = tf.nn.softmax(predict(model, frames)).numpy()
    assert np.abs((outputs + 128.0) / 256 - shares).max() < 0.02


def test_the_arena_has_room_for_the_gate_biases_that_the_boards_library_keeps(published_run):
    model = published_run("deepconvlstm-narrow").model_bytes()
    graph = read_graph(model)
    cells = sum(op.outputs[0].shape[-1] for op in graph.ops if op.kind.endswith("LSTM"))
    on_desktop = sum(map(int, re.findall(r"(?:head|tail) (\d+)", arena._probe(model, 1 << 20))))
    assert arena.find_arena(model, graph).size_bytes >= on_desktop + 8 * 4 * cells + 1024


def test_the_delay_is_the_window_and_one_classification(published_run):
    figures = evaluate_run(published_run("deepconvlstm-narrow"))["published"]
    assert figures["delay_ms"] == pytest.approx(200 + figures["classifying_ms"])
    assert "limit of 300 ms" in figures["lines"][-1]
