"""Models and text as C, checked by compiling them."""

import hashlib
import re
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from myolite.device.build import compile_program
from myolite.errors import MyoliteError
from myolite.export.c_array import resolver_definition, write_c_array
from myolite.export.c_text import c_string
from myolite.tflite.graph import read_graph
from tflite.graph_builder import Chain

PRINT_MODEL = """
#include <stdint.h>
#include <stdio.h>
int main(void) {
    fputs(WORDS_SHA256, stdout);
    fwrite(words_data, 1, WORDS_BYTES, stdout);
    return (uintptr_t)words_data % 16 || WORDS_ARENA_BYTES < 1024;
}
"""


@pytest.fixture(scope="module")
def model():
    return Chain((1, 1, 16, 2)).conv(4, 3).conv(4, 3).pool("AVERAGE").dense(3).bytes()


def printed_by(source, folder, *others):
    (folder / "main.c").write_text(source)
    program = compile_program("host", [folder / "main.c", *others], folder / "main", ["-Werror"])
    return subprocess.run([program], capture_output=True, check=True).stdout


def test_the_printed_array_compiles_to_the_files_bytes_aligned(myolite, model, tmp_path):
    (tmp_path / "m.tflite").write_bytes(model)
    header = myolite("c-array", tmp_path / "m.tflite", "--name", "words").stdout
    (tmp_path / "words.h").write_text(header)
    assert "aligned(16)" in header and "Register_FULLY_CONNECTED_INT8()" in header
    printed = printed_by(f'#include "words.h"{PRINT_MODEL}', tmp_path)
    assert printed == hashlib.sha256(model).hexdigest().encode() + model


def test_an_error_is_called_one_and_stops_only_a_strict_command(myolite, tmp_path):
    (tmp_path / "m.tflite").write_bytes(Chain((1, 16)).dense(4, per_channel=True).bytes())
    result = myolite("c-array", tmp_path / "m.tflite")
    assert "model_data[" in result.stdout and result.stderr.startswith("error: FULLY_CONNECTED")
    result = myolite("c-array", tmp_path / "m.tflite", "--strict", check=False)
    assert (result.returncode, result.stdout) == (1, "")


def test_the_three_files_compile_and_replace_only_their_like(model, tmp_path):
    graph = read_graph(model)
    for _ in range(2):
        write_c_array(model, graph, 2048, "words", tmp_path)
    source = f'#include "words_data.h"{PRINT_MODEL}'
    assert printed_by(source, tmp_path, tmp_path / "words_data.c").endswith(model)

    (tmp_path / "mine_resolver.h").write_text("mine")
    with pytest.raises(MyoliteError, match="myolite did not write it"):
        write_c_array(model, graph, 2048, "mine", tmp_path)
    assert [file.read_text() for file in tmp_path.glob("mine*")] == ["mine"]


def test_a_name_that_c_cannot_have_is_refused(model, tmp_path):
    with pytest.raises(MyoliteError, match="cannot start a name in C"):
        write_c_array(model, read_graph(model), 2048, "2-words", tmp_path)


def test_the_resolver_has_each_operator_of_the_model_once(model):
    resolver = resolver_definition(read_graph(model), "words")
    assert "MicroMutableOpResolver<3>" in resolver
    assert re.findall(r"\.Add(\w+)", resolver) == ["Conv2D", "AveragePool2D", "FullyConnected"]


def test_a_float_model_gets_the_general_kernels():
    model = Chain((1, 4), dtype="FLOAT32").softmax().bytes()
    assert "AddSoftmax()" in resolver_definition(read_graph(model), "words")


def test_an_operator_that_the_library_lacks_has_no_resolver():
    with pytest.raises(MyoliteError, match="needs TILE"):
        resolver_definition(read_graph(Chain((1, 4)).add("TILE").bytes()), "words")


@settings(max_examples=4)
@given(st.lists(st.text(st.characters(codec="utf-8")), min_size=30, max_size=30))
def test_any_text_is_the_same_text_in_c(tmp_path_factory, texts):
    texts = [*texts, 'a"b\\', "??/", "é1", "*/", "%s\n#error"]
    writes = "".join(
        f"fwrite({literal}, 1, sizeof {literal} - 1, stdout);\n" for literal in map(c_string, texts)
    )
    source = f"#include <stdio.h>\nint main(void) {{\n{writes}}}\n"
    assert printed_by(source, tmp_path_factory.mktemp("text")) == "".join(texts).encode()
