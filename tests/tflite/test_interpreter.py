"""Reading a .tflite file, and running it on the desktop."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from myolite.errors import MyoliteError
from myolite.export.compiler import compile_model
from myolite.tflite import interpreter
from myolite.tflite.graph import read_graph
from tflite.graph_builder import Chain, waveform_network


@pytest.fixture(scope="module")
def model():
    return Chain((1, 1, 12, 2)).conv(3, 3, 2).pool("AVERAGE").dense(4).softmax().bytes()


def test_macs_are_counted_by_operator(model):
    assert [op.macs for op in read_graph(model).ops] == [5 * 3 * 6, 0, 3 * 4, 0]


@pytest.mark.parametrize(
    ("content", "said"),
    [(b"", "it is empty"), (b"PK\x03\x04 and more", "a zip archive"), (b"\x08\0\0\0TFL3", "cut")],
)
def test_another_kind_of_file_is_named(content, said):
    with pytest.raises(MyoliteError, match=said):
        read_graph(content)


@given(st.data())
def test_a_damaged_model_is_compiled_or_refused_but_never_a_crash(model, data):
    damaged = bytearray(model)
    changes = st.tuples(st.integers(0, len(model) - 1), st.integers(0, 255))
    for place, value in data.draw(st.lists(changes, min_size=1, max_size=3)):
        damaged[place] = value
    try:
        assert compile_model(bytes(damaged), None).layers
    except MyoliteError as error:
        assert "the model" in str(error)


def test_the_stand_in_stays_within_its_stated_tolerance(monkeypatch):
    if not interpreter.is_exact():
        pytest.skip("the tflite-micro wheel is not installed")
    model = waveform_network().bytes()
    windows = np.random.default_rng(0).integers(-128, 128, (100, 150, 2), np.int8)
    exact = interpreter.run_int8(model, windows).astype(int)
    monkeypatch.setattr(interpreter, "is_exact", lambda: False)
    assert "LiteRT" in interpreter.interpreter_name()
    difference = np.abs(interpreter.run_int8(model, windows) - exact)
    assert difference.max() <= interpreter.tolerance_steps()
