"""`myolite check` on anyone's model."""

import json

import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema
from hypothesis import given
from hypothesis import strategies as st
from myolite.errors import MyoliteError
from myolite.export.engines import check_engines
from myolite.resources import BOARDS_FILE
from myolite.tflite import arena
from myolite.tflite.check import check_model
from myolite.tflite.graph import read_graph
from myolite.tflite.interpreter import is_exact
from myolite.tflite.traps import find_traps
from tflite.graph_builder import Chain, reddy_network, waveform_network

needs_tflm = pytest.mark.skipif(not is_exact(), reason="TFLite Micro has no wheel for this system")


@pytest.fixture(scope="module")
def sound():
    return waveform_network().bytes()


def start(**more):
    return Chain((1, 1, 16, 4), **more)


def changed(chain, tensor, **fields):
    for name, value in fields.items():
        setattr(chain.graph.tensors[tensor], name, value)
    return chain


def custom(name):
    chain = start().add("CUSTOM")
    chain.model.operatorCodes[0].customCode = name
    return chain


def float_island():
    chain = start().conv(4, 3)
    chain.dtype = "FLOAT32"
    chain.add("DEQUANTIZE").add("SIN")
    chain.dtype = "INT8"
    return chain.add("QUANTIZE")


def float_input():
    chain = start(dtype="FLOAT32")
    chain.dtype = "INT8"
    return chain.add("QUANTIZE").add("RELU")


TRAPS = [
    ("missing-operator", "error", lambda: start().add("TILE"), "TILE"),
    ("missing-operator", "error", lambda: custom("FlexErf"), "SELECT_TF_OPS"),
    ("missing-operator", "error", lambda: custom("MEAN"), "AddCustom"),
    ("missing-kernel", "error", lambda: start().add("EXP"), "float32 only"),
    ("per-channel-dense", "error", lambda: start().dense(4, per_channel=True), "_dense_layers"),
    ("mean", "error", lambda: start().add("MEAN"), "AveragePooling2D"),
    ("space-to-batch", "error", lambda: start().add("SPACE_TO_BATCH_ND"), "dilated"),
    (
        "grouped-convolution",
        "error",
        lambda: changed(start().conv(4, 3), 0, shape=[1, 1, 16, 8]),
        "groups=1",
    ),
    ("hybrid", "error", lambda: start(dtype="FLOAT32").dense(4), "representative_dataset"),
    ("float-island", "error", float_island, "SIN (operator 2)"),
    ("tensor-type", "error", lambda: start(dtype="INT16").pool("MAX", 2), "int16"),
    (
        "dynamic-shape",
        "error",
        lambda: changed(start().add("RELU"), 0, shapeSignature=[1, 1, -1, 4]),
        "full shape",
    ),
    (
        "sparse-weights",
        "error",
        lambda: changed(start().dense(4), 1, sparsity=schema.SparsityParametersT()),
        "EXPERIMENTAL_SPARSITY",
    ),
    ("float-model", "warning", lambda: start(dtype="FLOAT32").add("RELU"), "four times"),
    ("input-output-type", "warning", float_input, "inference_input_type"),
    ("stateful", "warning", lambda: changed(start().add("RELU"), 1, isVariable=True), "Reset()"),
    ("pruned-no-smaller", "warning", lambda: start().dense(64, zeros=0.8), "whole filters"),
]


@pytest.mark.parametrize(("code", "severity", "build", "said"), TRAPS, ids=[t[0] for t in TRAPS])
def test_each_trap_is_named_alone_with_its_cure_and_is_in_the_manual(code, severity, build, said):
    (finding,) = find_traps(read_graph(build().bytes()))
    assert (finding.code, finding.severity) == (code, severity)
    assert said in f"{finding.cause} {finding.cure}"
    assert f"`{code}`" in (BOARDS_FILE.parent / "docs" / "checking.md").read_text("utf-8")


def test_what_the_library_runs_correctly_is_not_flagged():
    chain = Chain((1, 1, 64, 2)).conv(8, 3, dilation=4).pool("MAX", 2).pool("AVERAGE").dense(4)
    assert find_traps(read_graph(chain.softmax().bytes())) == []


def test_every_trap_of_a_model_is_named_with_errors_first():
    chain = start().dense(64, per_channel=True, zeros=0.8).add("MEAN").add("TILE")
    codes = [finding.code for finding in find_traps(read_graph(chain.bytes()))]
    assert codes == ["missing-operator", "per-channel-dense", "mean", "pruned-no-smaller"]


@needs_tflm
@pytest.mark.parametrize("build", [waveform_network, reddy_network])
def test_the_arena_is_enough_and_not_lavish(build, monkeypatch):
    from tflite_micro import runtime

    model = build().bytes()
    measured = arena.find_arena(model, read_graph(model))
    assert measured.measured
    runtime.Interpreter.from_bytes(model, arena_size=measured.size_bytes).invoke()
    with pytest.raises(RuntimeError):
        runtime.Interpreter.from_bytes(model, arena_size=measured.size_bytes // 2)

    monkeypatch.setattr(arena, "is_exact", lambda: False)
    estimated = arena.find_arena(model, read_graph(model))
    assert not estimated.measured
    assert 0.9 * measured.size_bytes <= estimated.size_bytes <= 2 * measured.size_bytes


@needs_tflm
def test_a_model_that_tflite_micro_cannot_load_is_an_error_not_a_crash():
    wrong_scale = start().add("SOFTMAX", scale=0.5, zero=3)
    verdict = check_model(wrong_scale.bytes())
    assert [finding.code for finding in verdict.errors] == ["does-not-load"]
    assert not verdict.arena_measured


def test_a_model_past_one_boards_ram_names_the_boards_that_it_fits():
    model = Chain((1, 1, 10_000, 4)).add("RELU").bytes()
    verdict = check_model(model, "big.tflite", "esp32")
    assert not verdict.fits and check_model(model, board="nano33ble").fits
    with pytest.raises(MyoliteError, match=r"(?s)big.tflite.*RAM.*It fits nano33ble, esp32s3\."):
        verdict.refuse()


def test_a_model_past_a_boards_flash_is_refused():
    verdict = check_model(Chain((1, 1, 800, 1)).dense(1000).bytes(), board="nano33ble")
    assert [finding.code for finding in verdict.errors] == ["flash"]
    assert verdict.budgets["esp32"].fits


@given(data=st.data())
def test_a_damaged_model_is_judged_or_refused_and_never_crashes(sound, data):
    damaged = np.frombuffer(sound, np.uint8).copy()
    places = st.integers(0, len(sound) - 1)
    for place, value in data.draw(st.lists(st.tuples(places, st.integers(0, 255)), max_size=20)):
        damaged[place] = value
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arena, "is_exact", lambda: False)
        try:
            assert check_model(damaged.tobytes(), "m.tflite", "esp32").arena_bytes > 0
        except MyoliteError as error:
            assert "m.tflite" in error.cause


def test_the_command_exits_by_the_verdict(myolite, sound, tmp_path):
    (tmp_path / "good.tflite").write_bytes(sound)
    result = json.loads(myolite("check", tmp_path / "good.tflite", "--json").stdout)
    assert (result["ok"], result["board"], result["fits"]) == (True, "nano33ble", True)
    assert result["operators"] == ["CONV_2D", "AVERAGE_POOL_2D", "FULLY_CONNECTED", "SOFTMAX"]
    assert result["model_bytes"] == len(sound)

    (tmp_path / "bad.tflite").write_bytes(start().dense(4, per_channel=True).bytes())
    result = myolite("check", tmp_path / "bad.tflite", "--board", "esp32", check=False)
    assert result.returncode == 1
    assert "error [per-channel-dense]" in result.stdout
    assert "Ready for esp32 with the compiled engine only" in result.stdout
    result = myolite("check", tmp_path / "bad.tflite", "--engine", "compiled", "--json")
    engines = json.loads(result.stdout)["engines"]
    assert (engines["tflm"]["ok"], engines["compiled"]["ok"]) == (False, True)

    (tmp_path / "worse.tflite").write_bytes(start().add("TILE").bytes())
    result = myolite("check", tmp_path / "worse.tflite", "--engine", "compiled", check=False)
    assert result.returncode == 1
    assert "no kernel for TILE" in result.stdout and "Not ready for nano33ble" in result.stdout


@pytest.mark.parametrize(("last", "recommended"), [("TANH", True), ("ELU", False)])
def test_the_compiled_engine_is_recommended_only_if_it_runs_the_model(last, recommended, tmp_path):
    (tmp_path / "m.tflite").write_bytes(
        start().dense(64, zeros=0.8).add(last, scale=1 / 128, zero=0).bytes()
    )
    (finding,) = check_engines(tmp_path / "m.tflite").tflm.findings
    assert ("compiled engine" in finding.cure) == recommended


def test_float16_is_called_by_its_name():
    chain = start(dtype="FLOAT16").add("DEQUANTIZE", dtype="FLOAT32").add("RELU")
    said = " ".join(finding.cause for finding in find_traps(read_graph(chain.bytes())))
    assert "float16" in said and "float32" not in said


def test_svdf_counts_both_of_its_filters():
    chain = Chain((2, 10))
    filters = [chain.constant(shape).index for shape in ((8, 10), (8, 5))]
    assert read_graph(chain.add("SVDF", (2, 4), constants=filters).bytes()).macs == 2 * (80 + 40)


@pytest.mark.parametrize(
    ("command", "content", "said"),
    [
        ("check", lambda model: model[: len(model) // 2], "cut short"),
        ("check", lambda model: b"\x89HDF\r\n\x1a\n", "Keras .h5"),
        ("c-array", lambda model: model[:-9], "cut short"),
        ("c-array", lambda model: b"", "empty"),
    ],
)
def test_a_cut_or_foreign_file_is_named(myolite, sound, tmp_path, command, content, said):
    (tmp_path / "m.tflite").write_bytes(content(sound))
    result = myolite(command, tmp_path / "m.tflite", check=False)
    assert (result.returncode, result.stdout) == (1, "")
    assert "m.tflite" in result.stderr and said in result.stderr
