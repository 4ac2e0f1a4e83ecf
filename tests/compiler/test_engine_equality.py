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
from myolite.export.compiler import compile_model
from myolite.tflite.graph import read_graph
from myolite.tflite.interpreter import is_exact, run_int8
from tflite.graph_builder import Chain, reddy_network, waveform_network

pytestmark = pytest.mark.skipif(not is_exact(), reason="the tflite-micro wheel is not installed")

SEEDS = range(int(os.environ.get("MYOLITE_RANDOM_GRAPHS", "4")))
ACTIVATIONS = ["RELU", "RELU", "RELU", "NONE", "RELU6", "RELU_N1_TO_1"]
SANITIZERS = ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


@pytest.fixture(params=["host", "m4"])
def check(request, tmp_path):
    target = request.param
    if target == "m4" and not has_m4_tools():
        pytest.skip("arm-none-eabi-gcc or qemu-system-arm is not installed")
    usual = SANITIZERS if target == "host" and sys.platform == "linux" else []

    def check(chain, hop=None, inputs=None, flags=usual):
        """Compares all answers, and returns the compiled model and the whole windows' scores."""
        model = chain.bytes()
        graph, compiled = read_graph(model), compile_model(model, hop)
        width = graph.inputs[0].shape[-1]
        frames = graph.inputs[0].size // width
        hop = hop or frames
        probe.copy_sources(tmp_path)
        shapes = {"HAS_MODEL": 1, "WINDOW_FRAMES": frames, "HOP_FRAMES": hop}
        shapes |= {"FRAME_WIDTH": width, "OUTPUT_COUNT": graph.outputs[0].size}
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
    sweeps = [(rng.integers(1, 10), rng.integers(1, 5)) for _ in range(rng.integers(1, 4))]
    fresh = rng.integers(1, 6)
    frames = fresh + rng.integers(1, rng.choice([9, 40]))
    for kernel, stride in reversed(sweeps):
        frames = (frames - 1) * stride + kernel + rng.integers(stride)
    chain = Chain((1, 1, frames, rng.integers(1, 10)), seed, zero=rng.integers(-128, 128))
    for i, (kernel, stride) in enumerate(sweeps):
        if i and rng.random() < 0.25:
            chain.pool(rng.choice(["MAX", "AVERAGE"]), kernel, stride)
        else:
            chain.conv(rng.integers(3, 22), kernel, stride, activation=rng.choice(ACTIVATIONS))
        if rng.random() < 0.15:
            chain.tanh()
    if rng.random() < 0.7:
        chain.pool(rng.choice(["AVERAGE", "AVERAGE", "MAX"]))
    return add_head(chain), int(fresh * math.prod(stride for _, stride in sweeps))


def padded_graph(rng, seed):
    shape = (1, rng.choice([1, 1, 5, 12]), rng.choice([1, 7, 16, 23]), rng.integers(1, 6))
    chain = Chain(shape, seed, zero=rng.integers(-128, 128))
    for i in range(rng.integers(1, 4)):
        padding = rng.choice(["SAME", "VALID"])
        kernel, stride, dilation = (tuple(rng.integers(1, top, 2).tolist()) for top in (5, 4, 3))
        spans = (np.array(kernel) - 1) * dilation + 1
        padding = "SAME" if (spans > chain.shape[1:3]).any() else padding
        if i and rng.random() < 0.5:
            kind = rng.choice(["MAX", "AVERAGE"])
            chain.pool(kind, kernel, stride, padding, rng.choice(["NONE", "RELU6"]))
        else:
            chain.conv(
                rng.integers(3, 10), kernel, stride, dilation, padding, ACTIVATIONS[seed % 6]
            )
    if rng.random() < 0.5:
        add_head(chain)
    return chain, int(rng.integers(1, shape[1] * shape[2] + 1))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_streaming_graphs(check, seed):
    compiled, _ = check(*responsive(streaming_graph, seed))
    assert compiled.streams


@pytest.mark.parametrize("seed", SEEDS)
def test_random_padded_dilated_and_two_dimensional_graphs(check, seed):
    check(*responsive(padded_graph, seed))


def test_wide_first_layer_runs_in_strips(check):
    chain = Chain((1, 1, 149, 3), zero=-7).conv(47, 5, 2).conv(13, 5, 3).pool("AVERAGE").dense(5)
    compiled, _ = check(chain, 12)
    assert compiled.ram_bytes < compiled.layers[0].output_bytes


@pytest.mark.parametrize("largest_sum", [2**23 - 1, 2**23])
def test_sums_at_the_limit_of_blending(check, largest_sum):
    chain = Chain((1, 1, 1, 256), zero=-128).dense(4, factors=[1e-5])
    weights = np.repeat([[-127], [127], [127], [-127]], 256, axis=1)
    bias = largest_sum - 255 * 127 * 256
    compiled, _ = check(chain.set_weights(weights, [0, bias, 0, -bias]))
    assert (".blended = true" in compiled.files["compiled_model.h"]) == (largest_sum < 2**23)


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


def test_one_output_and_one_input(check):
    check(Chain((1, 1, 9, 1)).conv(1, 1, activation="NONE").dense(1), hop=2)


def test_dense_scales_are_multiplied_as_tflite_micro_does(check):
    """Float32 and float64 products differ in the 25th bit, which takes many large sums to see."""
    chain = Chain((1, 1, 1000, 2), seed=5, scale=0.0123457).dense(64, by_column=True)
    check(chain, inputs=np.random.default_rng(1).integers(-128, 128, (33, 1000, 2), np.int8))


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
