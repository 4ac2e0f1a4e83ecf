"""`myolite compile`, and `myolite profile` on a .tflite, as someone with a model would use them."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from myolite.device.build import compile_program, has_m4_tools
from myolite.device.profiling.measure import profile
from myolite.errors import MyoliteError
from myolite.export.standalone import compile_file
from myolite.tflite.graph import read_graph
from tflite.graph_builder import Chain

needs_m4 = pytest.mark.skipif(
    not has_m4_tools(), reason="arm-none-eabi-gcc or qemu-system-arm is not installed"
)

BOTH = """
#include "first_model.h"
#include "second.h"

int main(void) {
    static int8_t input[FIRST_MODEL_INPUT_SIZE], output[FIRST_MODEL_OUTPUT_SIZE];
    static float samples[SECOND_INPUT_SIZE], scores[SECOND_OUTPUT_SIZE];
    return !first_model_self_test(input, output) + 2 * !second_self_test(samples, scores);
}
"""


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    first = Chain((1, 1, 40, 3)).depthwise(3, 1, 2).conv(6, 3).pool("AVERAGE").dense(4)
    second = Chain((1, 6, 3), dtype="FLOAT32").add("QUANTIZE", dtype="INT8").lstm(4)
    (folder / "first-model.tflite").write_bytes(first.bytes())
    (folder / "2.tflite").write_bytes(second.add("DEQUANTIZE", dtype="FLOAT32").bytes())
    return folder


def test_two_models_share_a_program_and_each_tests_itself(myolite, models, tmp_path):
    myolite("compile", models / "first-model.tflite", "--out", tmp_path, "--hop", 4)
    result = myolite(
        "compile", models / "2.tflite", "--out", tmp_path, "--name", "second", "--json"
    )
    assert json.loads(result.stdout)["keeps_state"]
    names = sorted(file.name for file in tmp_path.iterdir())
    assert names == ["first_model.c", "first_model.h", "second.c", "second.h"]
    (tmp_path / "main.c").write_text(BOTH)

    def status():
        flags = ["-O0", "-pedantic", "-Werror"]
        program = compile_program("host", list(tmp_path.glob("*.c")), tmp_path / "both", flags)
        return subprocess.run([program]).returncode

    assert status() == 0
    source = tmp_path / "second.c"
    source.write_text(
        re.sub(r"(table_0\[\d+\] = \{\s+0x)\w{8}", r"\g<1>007f0000", source.read_text())
    )
    assert status() == 2


def test_neither_command_needs_tensorflow(models, tmp_path):
    program = (
        "import sys; from pathlib import Path; import myolite.device.profiling.measure;"
        "from myolite.export.standalone import compile_file;"
        "compile_file(*map(Path, sys.argv[1:])); sys.exit('tensorflow' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, models / "2.tflite", tmp_path], check=True)
    assert (tmp_path / "model_2.h").exists()


def test_a_file_of_the_users_is_not_replaced(models, tmp_path):
    (tmp_path / "first_model.c").write_text("mine")
    with pytest.raises(MyoliteError, match="myolite did not write it"):
        compile_file(models / "first-model.tflite", tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("name", ["", "2nd", "a b", "string", "myo_mean"])
def test_a_name_that_would_not_build_is_refused(models, tmp_path, name):
    with pytest.raises(MyoliteError, match="--name"):
        compile_file(models / "2.tflite", tmp_path, name)


@needs_m4
def test_a_file_is_profiled_and_checked_with_its_stream(myolite, models):
    path = models / "first-model.tflite"
    result = json.loads(myolite("profile", path, "--hop", 4, "--json").stdout)
    assert (result["mismatches"], result["macs"]) == (0, read_graph(path.read_bytes()).macs)
    assert result["macs"] < result["instructions"] == result["window"]["instructions"]
    assert result["streams"] and 3 * result["hop"]["instructions"] < result["instructions"]


# The boards' TFLite Micro with CMSIS-NN: instructions, and bytes of arena in use.
MLPERF_TINY = {
    "anomaly": (578_640, 2_596),
    "keywords": (7_944_120, 24_164),
    "resnet": (31_925_280, 55_188),
    "streaming_wakeword": (2_199_480, 16_756),
    "wake_words": (24_948_400, 101_108),
}
EXAMPLES = {"micro_speech": (1_494_920, 6_916), "mnist_lstm": (1_259_280, 3_716)}


@needs_m4
@pytest.mark.parametrize("name", MLPERF_TINY | EXAMPLES)
def test_public_models_are_exact_faster_and_no_larger(name):
    folder = os.environ.get("MYOLITE_TEST_MODELS", "")
    path = Path(folder, f"{name}.tflite")
    if not folder or not path.is_file():
        pytest.skip("set MYOLITE_TEST_MODELS to the folder of public models")
    result, (instructions, arena_bytes) = profile(path), (MLPERF_TINY | EXAMPLES)[name]
    assert result["mismatches"] == 0
    assert instructions / result["instructions"] >= (2 if name in MLPERF_TINY else 3)
    assert result["ram_bytes"] <= arena_bytes
