"""The compiled engine gives TFLite Micro's bytes, for whole windows and for streams.

The host runs the plain kernels under the sanitizers, and the emulator runs the DSP kernels.
MYOLITE_RANDOM_GRAPHS sets how many random graphs of each family are tried.
"""

import itertools
import math
import os
import sys

import numpy as np
import pytest
from myolite.device.build import has_m4_tools
from myolite.device.profiling import probe
from myolite.export.compiler import compile_model, fixed_point, plan
from myolite.export.compiler.memory import Choices
from myolite.tflite.graph import read_graph
from myolite.tflite.interpreter import is_exact, run_int8
from tflite.graph_builder import Chain, reddy_network, waveform_network

pytestmark = pytest.mark.skipif(not is_exact(), reason="the tflite-micro wheel is not installed")

SEEDS = range(int(os.environ.get("MYOLITE_RANDOM_GRAPHS", "3")))
ACTIVATIONS = ["RELU", "RELU", "RELU", "NONE", "RELU6", "RELU_N1_TO_1"]
SANITIZERS = ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


@pytest.fixture(params=["host", "m4"])
def check(request, tmp_path, monkeypatch):
    target = request.param
    if target == "m4" and not has_m4_tools():
        pytest.skip("arm-none-eabi-gcc or qemu-system-arm is not installed")
    usual = SANITIZERS if target == "host" and sys.platform == "linux" else []

    def check(chain, hop=None, inputs=None, flags=usual, widths=None, embedded=None):
        """Compares all answers, and returns the compiled model and the whole windows' scores.
        widths: a seed, by which each tensor is made wide or narrow, and each band large or small.
        embedded: the tensor that is the embedding.
        """
        if widths is not None:
            coin = np.random.default_rng([widths, target == "m4"])
            monkeypatch.setattr(
                plan,
                "_choose",
                lambda network, *_: Choices(
                    frozenset(
                        one
                        for layer in network.layers
                        for one in (layer, layer.output)
                        if one not in network.outputs and coin.random() < 0.5
                    )
                ),
            )
        model = chain.bytes()
        graph = read_graph(model)
        compiled = compile_model(model, hop, embedding=embedded is not None)
        width = graph.inputs[0].shape[-1]
        frames = graph.inputs[0].size // width
        hop = hop or frames
        probe.copy_sources(tmp_path)
        shapes = {"HAS_MODEL": 1, "WINDOW_FRAMES": frames, "HOP_FRAMES": hop}
        shapes |= {"FRAME_WIDTH": width, "OUTPUT_COUNT": graph.outputs[0].size}
        shapes |= {"EMBEDDING_SIZE": compiled.embedding_size}
        header = "".join(f"#define MYO_{name} {value}\n" for name, value in shapes.items())
        (tmp_path / "model").mkdir()
        for name, text in {**compiled.files, "model.h": header}.items():
            (tmp_path / "model" / name).write_text(text)
        engine = [tmp_path / "engines" / "compiled" / "engine.c"]
        program = probe.build(target, tmp_path, "probe", engine, ["-Werror", *flags])

        rng = np.random.default_rng(0)
        inputs = harsh_windows(rng, frames, width) if inputs is None else inputs
        script, wanted, valid = probe.windows(inputs), [inputs], [True] * len(inputs)
        filling = math.ceil(frames / hop)
        for pushes in (2 * filling + 3, filling + 1):
            stream = rng.integers(-128, 128, (pushes * hop, width), np.int8)
            script += probe.RESET + probe.hops(stream.reshape(pushes, -1))
            ends = hop * np.arange(filling, pushes + 1)
            wanted.append(stream[ends[:, None] + np.arange(-frames, 0)])
            valid += [False] * (filling - 1) + [True] * len(ends)
        answers = np.frombuffer(probe.run(target, program, script), np.int8)
        expected = np.concatenate([run_int8(model, some) for some in wanted])
        np.testing.assert_array_equal(answers.reshape(len(valid), -1)[valid], expected)
        if embedded is not None:
            script = probe.windows(inputs[:1]) + probe.EMBEDDING + probe.RESET
            given = probe.run(
                target, program, script + probe.hops(stream.reshape(pushes, -1)) + probe.EMBEDDING
            )
            first, last = run_int8(chain.bytes([embedded]), np.stack([inputs[0], stream[-frames:]]))
            assert given[expected.shape[1] :].startswith(first.tobytes())
            assert given.endswith(last.tobytes())
        assert len(np.unique(expected, axis=0)) > 1, "this graph ignores its input"
        return compiled, expected[: len(inputs)]

    return check


def harsh_windows(rng, frames, width):
    noise = rng.integers(-128, 128, (60, frames, width))
    quiet = noise[:20] // rng.integers(2, 64, (20, 1, 1))
    railed = np.where(noise[:20] < 0, -128, 127)
    flat = np.broadcast_to(np.array([-128, 0, 127])[:, None, None], (3, frames, width))
    return np.concatenate([noise, quiet, railed, flat]).astype(np.int8)


def add_head(chain):
    rng = chain.rng
    if rng.random() < 0.4:
        chain.dense(rng.integers(8, 40), rng.choice(ACTIVATIONS), zeros=rng.choice([0, 0.8]))
    chain.dense(rng.integers(5, 20), per_channel=rng.random() < 0.3, bias=rng.random() < 0.8)
    return chain.softmax() if rng.random() < 0.3 else chain


def responsive(draw, seed):
    """The first draw whose scores depend on its input."""
    draws = (draw(np.random.default_rng([seed, attempt]), seed) for attempt in itertools.count())
    return next((chain, hop) for chain, hop in draws if not chain.is_constant())


def streaming_graph(rng, seed):
    sweeps = [rng.integers(1, (10, 5, 4)).tolist() for _ in range(rng.integers(1, 4))]
    fresh = rng.integers(1, 6)
    frames = fresh + rng.integers(1, rng.choice([9, 40]))
    for kernel, stride, dilation in reversed(sweeps):
        frames = (frames - 1) * stride + (kernel - 1) * dilation + 1 + rng.integers(stride)
    chain = Chain((1, 1, frames, rng.integers(1, 10)), seed, zero=rng.integers(-128, 128))
    for i, sweep in enumerate(sweeps):
        kind, activation = rng.random(), rng.choice(ACTIVATIONS)
        if i and kind < 0.25:
            chain.pool(rng.choice(["MAX", "AVERAGE"]), *sweep[:2])
        elif kind < 0.55:
            chain.depthwise(*sweep, activation=activation, multiplier=rng.choice([1, 1, 2, 3]))
        else:
            chain.conv(rng.integers(3, 22), *sweep, activation=activation)
        if rng.random() < 0.15:
            chain.tanh()
    if rng.random() < 0.3:
        chain.reduce("MEAN", (1, 2), gain=1.7)
    elif rng.random() < 0.7:
        chain.pool(rng.choice(["AVERAGE", "AVERAGE", "MAX"]))
    return add_head(chain), int(fresh * math.prod(stride for _, stride, _ in sweeps))


def padded_graph(rng, seed):
    shape = (
        rng.choice([1, 1, 1, 2]),
        rng.choice([1, 1, 5, 12]),
        rng.choice([1, 7, 16, 23]),
        rng.integers(1, 6),
    )
    chain = Chain(shape, seed, zero=rng.integers(-128, 128))
    for i in range(rng.integers(1, 4)):
        padding = rng.choice(["SAME", "VALID"])
        kernel, stride, dilation = (tuple(rng.integers(1, top, 2).tolist()) for top in (5, 4, 3))
        spans = (np.array(kernel) - 1) * dilation + 1
        padding = "SAME" if (spans > chain.shape[1:3]).any() else padding
        if i and rng.random() < 0.5:
            kind = rng.choice(["MAX", "AVERAGE"])
            chain.pool(kind, kernel, stride, padding, rng.choice(["NONE", "RELU6"]))
        elif rng.random() < 0.4:
            chain.depthwise(kernel, stride, dilation, padding, multiplier=rng.choice([1, 1, 2, 3]))
        else:
            chain.conv(
                rng.integers(3, 10), kernel, stride, dilation, padding, ACTIVATIONS[seed % 6]
            )
    if rng.random() < 0.5:
        add_head(chain)
    return chain, int(rng.integers(1, shape[1] * shape[2] + 1))


def add_branch(chain):
    """A path that leaves the trunk and joins it again."""
    rng, trunk = chain.rng, chain.mark()
    _, height, _, channels = trunk.shape
    kernel = (min(height, 3), 3)
    way = rng.choice(["same", "causal", "cropped", "gate", "constant"])
    if way == "same":
        chain.depthwise(kernel, 1, 1, "SAME").conv(channels, 1)
    elif way == "causal":
        chain.pad([[0, 0], [kernel[0] - 1, 0], [4, 0], [0, 0]]).conv(channels, kernel, 1, 2)
    elif way == "cropped":
        cropped = chain.cut(*np.s_[:, kernel[0] - 1 :, 2:, :]).mark()
        chain.back_to(trunk).conv(channels, kernel)
        trunk = cropped
    elif way == "gate":
        chain.reduce("MEAN", (1, 2), gain=3).conv(channels, 1, activation="NONE").logistic()
    else:
        chain.back_to(chain.constant([(channels,), (1,), trunk.shape[2:]][rng.integers(3)]))
    if way in ("gate", "constant") or rng.random() < 0.6:
        chain.combine(rng.choice(["ADD", "ADD", "MUL", "SUB"]), trunk, rng.choice(ACTIVATIONS[2:]))
    else:
        chain.like(trunk).concatenate([trunk], rng.choice([-1, -1, 2]))


def branching_graph(rng, seed):
    shape = (1, rng.choice([1, 1, 8]), rng.integers(12, 30), rng.integers(1, 6))
    chain = Chain(shape, seed, zero=rng.integers(-128, 128))
    if rng.random() < 0.7:
        chain.conv(rng.integers(2, 12), 3)
    for _ in range(rng.integers(2, 4)):
        add_branch(chain)
    if rng.random() < 0.3:
        chain.reshape(1, chain.shape[2], chain.shape[1] * chain.shape[3]).lstm(rng.integers(1, 9))
    if rng.random() < 0.5:
        add_head(chain)
    return chain, int(rng.integers(1, 5) * (shape[2] if shape[1] > 1 else 1))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_branching_graphs(check, seed):
    check(*responsive(branching_graph, seed), widths=seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_streaming_graphs(check, seed):
    compiled, _ = check(*responsive(streaming_graph, seed), widths=seed)
    assert compiled.streams


@pytest.mark.parametrize("seed", SEEDS)
def test_random_padded_dilated_and_two_dimensional_graphs(check, seed):
    check(*responsive(padded_graph, seed), widths=seed)


def test_a_large_first_layer_is_kept_narrow(check):
    chain = Chain((1, 1, 149, 3), zero=-7).conv(47, 5, 2).conv(13, 5, 3).pool("AVERAGE").dense(5)
    compiled, _ = check(chain, 12)
    assert compiled.ram_bytes < 2 * compiled.layers[0].op.outputs[0].size


def test_a_mean_of_the_input_streams(check):
    compiled, _ = check(Chain((1, 1, 131, 7), zero=4).pool("AVERAGE").dense(5).softmax(), 4)
    assert compiled.streams


@pytest.mark.parametrize("largest_sum", [2**23 - 1, 2**23])
def test_sums_at_the_limit_of_blending(check, largest_sum):
    chain = Chain((1, 1, 2, 256), zero=-128).dense(4, by_column=True, factors=[1e-5])
    weights = np.repeat([[-127], [127], [127], [-127]], 256, axis=1)
    bias = largest_sum - 255 * 127 * 256
    compiled, _ = check(chain.set_weights(weights, [0, bias, 0, -bias]))
    assert (".blended = true" in compiled.files["compiled_model.h"]) == (largest_sum < 2**23)


def test_a_deep_dense_layer_is_blended_in_parts(check):
    chain = Chain((1, 1, 1, 1111), zero=-128).add("RELU").dense(6, factors=[3e-6])
    weights = np.repeat([[-127], [127], [127], [-127], [5], [127]], 1111, axis=1)
    compiled, _ = check(chain.set_weights(weights, [0, 2**22, 0, 0, 0, -(2**24)]), widths=1)
    assert ".in_parts = true" in compiled.files["compiled_model.h"]


TIES = [0.2499, 0.125, 0.1875, 1 / 16, 1 / 64, 0.01, 1e-12]  # many sums land on halves


@pytest.mark.parametrize(
    ("factors", "activation"),
    [
        ([300.0, 17.3, 2.0, 1.0, 0.99999999, 0.5, 0.3, 0.25, 1e-3], "NONE"),
        (TIES, "NONE"),
        (TIES, "RELU"),
        ([2e-7, 1e-7, 3e-8, 2.0**-31, 2.0**-32, 1e-20], "NONE"),
    ],
    ids=["large", "ties", "ties-relu", "tiny"],
)
def test_extreme_scales(check, factors, activation):
    chain = Chain((1, 1, 40, 1), zero=3)
    if factors[0] < 1e-6:  # only a great depth moves such an output
        chain = Chain((1, 1, 4, 4001))
    check(chain.conv(len(factors), 3, activation=activation, factors=factors))


@pytest.mark.parametrize("check", ["host"], indirect=True)
@pytest.mark.parametrize("pooled", [True, False])
def test_the_embedding_is_the_last_dense_layers_input(check, pooled):
    chain = Chain((1, 1, 30, 2)).conv(5, 3)
    before = (chain.pool("AVERAGE").dense(9, "RELU") if pooled else chain).last
    compiled, _ = check(chain.dense(3).softmax(), 4, embedded=before)
    assert compiled.streams


def test_one_output_and_one_input(check):
    check(Chain((1, 1, 9, 1)).conv(1, 1, activation="NONE").dense(1), hop=2)


def test_dense_scales_are_multiplied_as_tflite_micro_does(check):
    """Float32 and float64 products differ in the 25th bit, which shows only in a large sum that
    lies next to a step of the output.
    """
    chain = Chain((1, 1), seed=5, scale=0.0123457).dense(8, factors=[1e-7], zero=0)
    op = read_graph(chain.bytes()).ops[0]
    product, step = op.inputs[0].scales[0] * op.inputs[1].scales[0], op.outputs[0].scales[0]
    biases = (np.arange(110, 118) + 0.5) * step / product
    inputs = np.arange(-128, 128, dtype=np.int8).reshape(-1, 1, 1)
    _, scores = check(chain.set_weights(np.ones((8, 1)), biases), inputs=inputs)
    in_float32 = fixed_point.split_scale(float(np.float32(product)) / step)
    others = [fixed_point.rescale(int(biases[0]) + x, *in_float32) for x in range(-128, 128)]
    assert scores[:, 0].tolist() != others


@pytest.mark.parametrize("kind", ["tanh", "logistic"])
def test_squashing_of_every_code(check, kind):
    chain = getattr(Chain((1, 1, 256, 1), zero=-9, scale=0.071), kind)()
    check(chain, inputs=np.arange(-128, 128, dtype=np.int8).reshape(1, 256, 1))


@pytest.mark.parametrize(
    ("classes", "scale", "beta"),
    [(2, 0.004, 1.0), (53, 0.9, 0.5), (511, 0.01, 1.0)],
)
def test_softmax(check, classes, scale, beta):
    check(Chain((1, 1, 20, classes), zero=17, scale=scale).softmax(beta))


@pytest.mark.parametrize("columns", [128, 129])
def test_mean_of_railed_columns(check, columns):
    check(Chain((1, 1, columns, 5), zero=-128).pool("AVERAGE"))


@pytest.mark.parametrize(("zeros", "per_channel"), [(0.7, True), (0.997, False)])
def test_sparse_layers_with_long_gaps_and_empty_rows(check, zeros, per_channel):
    chain = Chain((1, 1, 3, 601), zero=5)
    compiled, _ = check(chain.dense(37, per_channel=per_channel, by_column=True, zeros=zeros))
    assert compiled.layers[0].sparse


@pytest.mark.parametrize("check", ["host"], indirect=True)
def test_reddy_network_streams_and_is_sparse(check):
    inputs = np.random.default_rng(2).integers(-128, 128, (4, 2496, 1), np.int8)
    compiled, _ = check(reddy_network(), 832, inputs)
    assert compiled.streams
    assert compiled.flash_bytes <= 134_000


@pytest.mark.parametrize(
    ("check", "flags"),
    [("host", ["-O2"]), ("m4", ["-Os"]), ("m4", ["-DMYO_PLAIN_KERNELS"])],
    indirect=["check"],
    ids=["host-O2", "m4-Os", "m4-plain"],
)
def test_other_builds(check, flags):
    check(waveform_network(), 16, flags=flags)
