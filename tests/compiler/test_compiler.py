"""What the compiler refuses, when it does not stream, and how much memory it plans."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from myolite.errors import MyoliteError
from myolite.export.compiler import compile_model
from tflite.graph_builder import Chain, waveform_network


def frames(count=64):
    return Chain((1, 1, count, 2))


def test_every_missing_operator_is_refused_by_name():
    model = frames().conv(4, 3).add("TILE").add("ELU").bytes()
    with pytest.raises(MyoliteError, match=r"grip\.tflite: it has no kernel for ELU, TILE"):
        compile_model(model, 1, "grip.tflite")


def test_a_float_model_is_refused_with_the_lines_that_convert_it():
    with pytest.raises(MyoliteError, match="it is a float32 model") as refusal:
        compile_model(Chain((1, 8), dtype="FLOAT32").softmax().bytes(), None)
    assert "converter.representative_dataset = " in refusal.value.cure


def grouped():
    chain = frames().conv(4, 3)
    chain.graph.tensors[0].shape = [1, 1, 64, 4]
    return chain


def rescaling_concatenation():
    chain = frames()
    start = chain.mark()
    return chain.conv(2, 1).concatenate([start])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Chain((1, 8), dtype="INT16").softmax(), "works on int16, not int8"),
        (grouped, "operator 0 (CONV_2D) is a grouped convolution"),
        (rescaling_concatenation, "operator 1 (CONCATENATION) joins tensors of different scales"),
        (lambda: Chain((1, 3, 4, 5)).reduce("MEAN", (1, 3)), "axes that are not neighbours"),
        (lambda: frames().cut(*np.s_[:, :, ::-1, :]), "goes backwards"),
        (lambda: frames().add("SPACE_TO_BATCH_ND"), "is not part of a dilated convolution"),
        (lambda: frames().reshape(1, 128), "has an output that no operator computes"),
        (lambda: frames().add("PAD"), "lacks input 1"),
    ],
)
def test_what_the_kernels_would_get_wrong_is_refused(build, cause):
    with pytest.raises(MyoliteError, match=re.escape(cause)):
        compile_model(build().bytes(), None)


def test_what_keras_puts_around_a_dilated_convolution_costs_nothing():
    plain = Chain((1, 1, 50, 4)).conv(8, 3, dilation=3).pool("AVERAGE")
    wrapped = Chain((1, 50, 4)).through_batches(3, (0, 0), lambda chain: chain.conv(8, 3))
    wrapped.combine("ADD", wrapped.constant((8,)), "RELU").reshape(1, 1, 44, 8).pool("AVERAGE")
    first, second = (compile_model(chain.bytes(), 5) for chain in (plain, wrapped))
    assert [layer.op.kind for layer in second.layers] == ["CONV_2D", "AVERAGE_POOL_2D"]
    assert second.streams
    assert second.flash_bytes == first.flash_bytes + 8 * 8, "two words for each bias"
    assert second.ram_bytes <= first.ram_bytes


def test_a_residual_block_takes_less_memory_than_tflite_micros_tensors():
    chain = Chain((1, 24, 24, 3)).conv(16, (3, 3), padding="SAME")
    trunk = chain.mark()
    chain.conv(16, (3, 3), padding="SAME").conv(16, (3, 3), padding="SAME").combine("ADD", trunk)
    assert compile_model(chain.pool("MAX", (4, 4)).bytes(), None).ram_bytes < 3 * 24 * 24 * 16


@given(data=st.data())
def test_a_damaged_model_is_compiled_or_refused_and_never_crashes(varied, data):
    damaged = np.frombuffer(varied, np.uint8).copy()
    places = st.integers(0, len(varied) - 1)
    for place, value in data.draw(st.lists(st.tuples(places, st.integers(0, 255)), max_size=4)):
        damaged[place] = value
    try:
        assert compile_model(damaged.tobytes(), None, "m.tflite").layers
    except MyoliteError as error:
        assert "m.tflite" in error.cause


@pytest.fixture(scope="module")
def varied():
    chain = Chain((1, 12, 2)).through_batches(2, (2, 2), lambda chain: chain.depthwise(3))
    trunk = chain.mark()
    chain.lstm(2).combine("ADD", trunk).like(trunk).concatenate([trunk]).pad(
        [[0, 0], [1, 1], [0, 0]]
    )
    return chain.cut(*np.s_[:, 1:, :]).reduce("MEAN", (1,)).dense(2).softmax().bytes()


@pytest.mark.parametrize("hop", [0, 65])
def test_a_hop_outside_the_window_is_refused(hop):
    with pytest.raises(MyoliteError, match=f"a hop of {hop} frames"):
        compile_model(frames().conv(4, 3).bytes(), hop)


@pytest.mark.parametrize(
    ("build", "hop", "reason"),
    [
        (lambda c: c.conv(4, 3, padding="SAME"), 8, "operator 0 (CONV_2D) pads its input"),
        (lambda c: c.pool("MAX", 2).conv(4, 3, 3), 8, "multiple of the total stride at operator 1"),
        (lambda c: c.dense(8), 8, "shares no convolution's columns"),
        (lambda c: c.conv(4, 3), 64, "the hop is a whole window"),
    ],
)
def test_a_graph_that_cannot_stream_says_why(build, hop, reason):
    compiled = compile_model(build(frames()).dense(3).bytes(), hop)
    assert not compiled.streams
    assert reason in compiled.why_not


def test_a_dense_layer_is_sparse_only_when_that_saves_flash():
    full, pruned = (
        compile_model(frames(200).dense(40, zeros=zeros).bytes(), None) for zeros in (0.2, 0.8)
    )
    assert [full.layers[0].sparse, pruned.layers[0].sparse] == [False, True]
    assert pruned.flash_bytes < 0.36 * full.flash_bytes


def test_the_same_model_gives_the_same_source():
    model = waveform_network().bytes()
    assert compile_model(model, 16).files == compile_model(model, 16).files
