"""What the compiler refuses, when it does not stream, and how much memory it plans."""

import pytest
from myolite.errors import MyoliteError
from myolite.export.compiler import compile_model
from tflite.graph_builder import Chain, waveform_network


def frames(count=64):
    return Chain((1, 1, count, 2))


def test_every_missing_operator_is_refused_by_name():
    model = frames().conv(4, 3).add("HARD_SWISH").add("ELU").bytes()
    with pytest.raises(MyoliteError, match=r"grip\.tflite: it has no kernel for ELU, HARD_SWISH"):
        compile_model(model, 1, "grip.tflite")


@pytest.mark.parametrize("dtype", ["FLOAT32", "INT16"])
def test_other_types_are_refused(dtype):
    model = Chain((1, 8), dtype=dtype).softmax().bytes()
    with pytest.raises(MyoliteError, match=rf"\(SOFTMAX\) works on {dtype.lower()}, not int8"):
        compile_model(model, None)


def test_a_branch_is_refused():
    chain = frames().conv(2, 1).tanh()
    chain.graph.operators[-1].inputs = chain.graph.inputs
    with pytest.raises(MyoliteError, match=r"operator 1 \(TANH\) does not take the output"):
        compile_model(chain.bytes(), None)


@pytest.mark.parametrize("hop", [0, 65])
def test_a_hop_outside_the_window_is_refused(hop):
    with pytest.raises(MyoliteError, match=f"a hop of {hop} frames"):
        compile_model(frames().conv(4, 3).bytes(), hop)


@pytest.mark.parametrize(
    ("build", "hop", "reason"),
    [
        (lambda c: c.conv(4, 3, padding="SAME"), 8, "operator 0 (CONV_2D) pads its input"),
        (lambda c: c.conv(4, 3).conv(4, 3, dilation=2), 8, "operator 1 (CONV_2D) is dilated"),
        (lambda c: c.conv(4, 3, 2).conv(4, 3, 3), 8, "multiple of the total stride at operator 1"),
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
