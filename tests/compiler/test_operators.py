"""Each operator gives TFLite Micro's bytes in the C that `myolite compile` writes.

One model has many outputs, so that one build checks many operators.
"""

import sys

import numpy as np
import pytest
from ai_edge_litert.interpreter import Interpreter, OpResolverType
from myolite.device.build import has_m4_tools
from myolite.device.profiling import probe
from myolite.device.profiling.subjects import workshop
from myolite.tflite import reference
from myolite.tflite.graph import read_graph
from myolite.tflite.interpreter import is_exact
from tflite.graph_builder import Chain, options_of

pytestmark = pytest.mark.skipif(not is_exact(), reason="the tflite-micro wheel is not installed")

SANITIZERS = ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def fan(chain, *branches):
    """Each branch starts at the chain's last output, and ends in an output of the model."""
    start = chain.mark()
    for branch in branches:
        branch(chain.back_to(start)).keep()
    return chain


def activations():
    def leaky(alpha):
        options = options_of("LeakyReluOptions", alpha=alpha)
        return lambda c: c.add("LEAKY_RELU", scale=0.04, zero=-60, options=options)

    return fan(
        Chain((1, 257), zero=-9, scale=0.071),
        lambda c: c.add("RELU", scale=0.03, zero=-128),
        lambda c: c.add("RELU6"),
        leaky(0.2),
        leaky(-0.3),
        lambda c: c.add("HARD_SWISH", scale=0.03, zero=-110),
        lambda c: c.add("QUANTIZE", scale=0.01, zero=5).add("HARD_SWISH", scale=0.005, zero=-50),
        lambda c: c.add("QUANTIZE", scale=0.05, zero=200, dtype="UINT8"),
        lambda c: c.add("DEQUANTIZE", dtype="FLOAT32"),
        Chain.tanh,
        Chain.logistic,
    )


def edges():
    chain = Chain((1, 301), dtype="FLOAT32").add("QUANTIZE", scale=0.25, zero=11, dtype="INT8")
    first = chain.mark()
    chain.back_to(first._replace(index=0, dtype="FLOAT32"))
    chain.add("QUANTIZE", scale=0.5, zero=-100, dtype="INT8").keep()  # half of them are ties
    return chain.back_to(first).dense(5).add("DEQUANTIZE", dtype="FLOAT32").keep()


def unsigned_input():
    chain = Chain((1, 300), zero=131, dtype="UINT8")
    return chain.add("QUANTIZE", scale=1 / 40, zero=3, dtype="INT8")


def arithmetic():
    chain = Chain((1, 5, 7, 6), zero=13, scale=0.031)
    start = chain.mark()
    whole = chain.another_input((1, 5, 7, 6), 0.0173, -128)
    column = chain.another_input((1, 5, 1, 6), 0.031, 13)
    return fan(
        chain,
        *(lambda c, k=kind: c.combine(k, whole) for kind in ("ADD", "SUB", "MUL")),
        *(lambda c, k=kind: c.combine(k, column) for kind in ("ADD", "MAXIMUM", "MINIMUM")),
        lambda c: c.combine("MUL", c.constant((6,)), "RELU6"),
        lambda c: c.combine("ADD", c.constant((7, 1), scale=0.2), "RELU"),
        lambda c: c.combine("MUL", start),
    )


def constants_after_convolutions():
    def after(layer, kind, shape, activation):
        return lambda c: layer(c).combine(kind, c.constant(shape), activation)

    return fan(
        Chain((1, 1, 40, 5), zero=9),
        after(lambda c: c.conv(7, 3, activation="NONE"), "ADD", (7,), "RELU"),
        after(lambda c: c.conv(4, 2, activation="RELU6"), "SUB", (1,), "RELU6"),
        after(lambda c: c.depthwise(3), "MUL", (5,), "NONE"),
        after(lambda c: c.conv(3, 1, activation="NONE"), "MUL", (3,), "NONE"),
        after(lambda c: c.conv(4, 1, 10), "ADD", (4, 1), "NONE"),
    )


def moves():
    def split(chain):
        source = chain.last
        chain.add("SPLIT", (2, 5, 6, 2), options=options_of("SplitOptions", numSplits=2))
        op, first = chain.graph.operators[-1], chain.mark()
        op.inputs = [chain.integers(3), source]
        op.outputs.append(chain._tensor(chain.shape, "INT8", [chain.scale], chain.zero))
        return chain.back_to(first._replace(index=op.outputs[1])).concatenate([first], axis=1)

    def stack(chain):
        options = options_of("PackOptions", valuesCount=2, axis=2)
        return chain.add("PACK", (2, 5, 2, 6, 4), constants=[chain.last], options=options)

    def padded_with(chain):
        margins = chain.integers([[0, 0], [0, 0], [2, 1], [0, 0]])
        code = chain.constant((1,), chain.scale, chain.zero).index
        return chain.add("PADV2", (2, 5, 9, 4), constants=[margins, code])

    return fan(
        Chain((2, 5, 6, 4), zero=-20),
        lambda c: c.pad([[0, 1], [2, 0], [1, 3], [0, 2]]),
        padded_with,
        lambda c: c.cut(*np.s_[1:, 1::2, :-1, 1:]),
        lambda c: c.add(
            "SLICE", (1, 5, 2, 4), constants=[c.integers([1, 0, 3, 0]), c.integers([1, -1, 2, 4])]
        ),
        lambda c: c.add("TRANSPOSE", (6, 2, 4, 5), constants=[c.integers([2, 0, 3, 1])]),
        lambda c: c.concatenate([c.constant((2, 5, 6, 1), c.scale, c.zero), c.mark()]),
        lambda c: c.concatenate([c.mark()], axis=0),
        split,
        stack,
    )


def reductions():
    return fan(
        Chain((2, 19, 15, 5), zero=7),
        lambda c: c.reduce("MEAN", (1, 2), gain=2.3),
        lambda c: c.reduce("MEAN", (2,)),
        lambda c: c.reduce("MEAN", (-1,), gain=9),
        lambda c: c.reduce("SUM", (1,), gain=0.2),
        lambda c: c.reduce("REDUCE_MAX", (2,)),
        lambda c: c.pool("MAX", (2, 2)),
        lambda c: c.pool("AVERAGE", (3, 5), (2, 1), "SAME"),
    )


def lstms():
    return fan(
        Chain((2, 9, 7), zero=-30),
        lambda c: c.lstm(5).lstm(6, cell_scale=2.0**-15, clip=0.0),
        lambda c: c.lstm(4, cell_scale=2.0**-12, clip=1.5, gain=12),
    )


def lstm_next_to_a_step():
    """A gate's sum is so large that its scale's 25th bit counts, and its last bit shows."""
    chain = Chain((256, 1, 1), seed=3, scale=0.0123457).lstm(4, 2.0**-15, scale=2e-4, gain=2e-7)
    op, stored = read_graph(chain.bytes()).ops[0], chain.graph.tensors
    step = 2.0**-12 / (op.inputs[0].scales[0] * op.inputs[3].scales[0])
    for place, data in ((3, np.ones(4, np.int8)), (14, np.int32(step * np.arange(100.5, 104)))):
        chain.model.buffers[stored[op.inputs[place].index].buffer].data = data.view(np.uint8)
    return chain


def dilations(true_batch=False):
    return fan(
        Chain((1, 31, 6), zero=-50),
        lambda c: c.through_batches(4, (0, 0), lambda c: c.conv(5, 3), true_batch),
        lambda c: c.through_batches(3, (6, 0), lambda c: c.depthwise(3), true_batch),
    )


@pytest.mark.parametrize("target", ["host", "m4"])
@pytest.mark.parametrize(
    "build",
    [
        activations,
        edges,
        unsigned_input,
        arithmetic,
        constants_after_convolutions,
        moves,
        reductions,
        lstms,
        lstm_next_to_a_step,
        dilations,
    ],
)
def test_every_output_equals_tflite_micros(build, target, tmp_path):
    if target == "m4" and not has_m4_tools():
        pytest.skip("arm-none-eabi-gcc or qemu-system-arm is not installed")
    flags = SANITIZERS if target == "host" and sys.platform == "linux" else []
    (tmp_path / "m.tflite").write_bytes(build().bytes())
    with workshop(tmp_path / "m.tflite") as subject:
        program = probe.build(target, subject.folder, "probe", subject.engine, ["-Werror", *flags])
        given = np.frombuffer(probe.run(target, program, subject.checks), subject.expected.dtype)
    for key in given.dtype.names:
        np.testing.assert_array_equal(given[key], subject.expected[key], err_msg=key)
        assert len(np.unique(given[key], axis=0)) > 3, f"output {key} ignores the input"


def test_the_mended_reference_is_what_litert_computes():
    model = dilations(true_batch=True).bytes()
    graph = read_graph(model)
    inputs = reference.noisy_inputs(graph, [0])
    litert = Interpreter(
        model_content=model, experimental_op_resolver_type=OpResolverType.BUILTIN_REF
    )
    litert.allocate_tensors()
    litert.set_tensor(graph.inputs[0].index, inputs[0].reshape(graph.inputs[0].shape))
    litert.invoke()
    mended = reference.answers(dilations().bytes(), inputs, keeps_state=False)
    for tensor, answer in zip(graph.outputs, mended, strict=True):
        np.testing.assert_array_equal(litert.get_tensor(tensor.index).ravel(), answer[0])
