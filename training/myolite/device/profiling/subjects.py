"""What is profiled: a run with its held-out windows, or any .tflite with made-up inputs."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.device.profiling import probe
from myolite.errors import MyoliteError
from myolite.export.c_text import c_defines, c_file
from myolite.export.compiler import Compiled
from myolite.export.model_sources import write_model_sources
from myolite.export.standalone import standalone, tolerance
from myolite.run import Run, open_run
from myolite.tflite import reference
from myolite.tflite.check import read_model
from myolite.tflite.graph import Graph, Tensor, read_graph

CHECKED_WINDOWS = 500
_CHECKED_MACS = 10**8  # of all made-up inputs together, which keeps a large model's check short
_LEAST_WINDOWS = 12
_SCRIPT_BYTES = 2**23


@dataclass(frozen=True)
class Subject:
    """folder: firmware sources with its model/. engine: the compiled one's files there.
    checks: a script for the probe. Its answers are like `expected`, where they are `valid`.
    window, hop, front_end: scripts that end with one such call, or are empty.
    """

    model: bytes
    graph: Graph
    compiled: Compiled
    folder: Path
    engine: list[Path]
    checks: bytes
    expected: NDArray[Any]
    valid: NDArray[np.bool_]
    window: bytes
    hop: bytes = b""
    front_end: bytes = b""
    run: Run | None = None

    def mismatches(self, answers: bytes) -> int:
        given = np.frombuffer(answers, self.expected.dtype)[self.valid]
        wrong = np.zeros(len(given), bool)
        for key, tensor in zip(given.dtype.names or (), self.graph.outputs, strict=True):
            difference = np.abs(given[key].astype(np.float64) - self.expected[key])
            wrong |= ~(difference <= tolerance(self.graph, tensor)).all(axis=1)
        return int(wrong.sum())


@contextmanager
def workshop(path: Path, hop_frames: int | None = None) -> Iterator[Subject]:
    """`path` is a run's folder or a .tflite file."""
    is_model = path.is_file() or (path.suffix == ".tflite" and not path.is_dir())
    if hop_frames is not None and not is_model:
        raise MyoliteError(f"{path} is a run, which has its own hop.", "Leave the hop out.")
    with tempfile.TemporaryDirectory(prefix="myolite-") as name:
        folder = Path(name)
        probe.copy_sources(folder)
        yield _of_file(path, hop_frames, folder) if is_model else _of_run(open_run(path), folder)


def _records(tensors: tuple[Tensor, ...], arrays: list[NDArray[Any]]) -> NDArray[Any]:
    """One record for each call, with a field for each tensor, as a C struct would lie."""
    fields = [
        (f"f{i}", t.dtype, (a.shape[1],))
        for i, (t, a) in enumerate(zip(tensors, arrays, strict=True))
    ]
    records = np.zeros(len(arrays[0]), np.dtype(fields, align=True))
    for (key, _, _), array in zip(fields, arrays, strict=True):
        records[key] = array
    return records


def _of_run(run: Run, folder: Path) -> Subject:
    sources = write_model_sources(run, folder / "model")
    if sources.compile_error:
        raise sources.compile_error
    assert sources.compiled
    model, expected = run.model_bytes(), run.expected_outputs()
    graph = read_graph(model)
    count = min(len(expected), CHECKED_WINDOWS, _SCRIPT_BYTES // graph.inputs[0].size)
    chosen = np.linspace(0, len(expected) - 1, count).astype(np.int64)
    raw = run.windows("test").raw(chosen)
    frames = run.frontend.apply(raw)
    return Subject(
        model=model,
        graph=graph,
        compiled=sources.compiled,
        folder=folder,
        engine=[folder / "engines" / "compiled" / "engine.c"],
        checks=probe.windows(frames),
        expected=_records(graph.outputs, [expected[chosen]]),
        valid=np.ones(count, bool),
        window=probe.windows(frames[:1]),
        hop=probe.RESET + probe.hops(frames[:1, : run.hop_frames]),
        front_end=probe.front_end_hop(raw[0, -run.hop_samples :]),
        run=run,
    )


def _of_file(path: Path, hop_frames: int | None, folder: Path) -> Subject:
    model = read_model(path)
    graph = read_graph(model, str(path))
    made = standalone(model, graph, "model", hop_frames)
    size = sum(tensor.size_bytes for tensor in graph.inputs)
    count = min(max(_CHECKED_MACS // (graph.macs + 20 * size), _LEAST_WINDOWS), CHECKED_WINDOWS)
    inputs = reference.noisy_inputs(graph, range(max(min(count, _SCRIPT_BYTES // 3 // size), 1)))
    windows = _records(graph.inputs, inputs)
    checks, valid, hop, hop_bytes = probe.windows(windows), [True] * len(windows), b"", size
    if hop_frames:
        hop_values = hop_frames * (1, *graph.inputs[0].shape)[-1]
        filling = -(-graph.inputs[0].size // hop_values)
        pushes = np.resize(inputs[0], (filling + _LEAST_WINDOWS, hop_values))
        ends = hop_values * np.arange(filling, len(pushes) + 1)
        streamed = pushes.ravel()[ends[:, None] + np.arange(-graph.inputs[0].size, 0)]
        inputs, hop_bytes = [np.concatenate([inputs[0], streamed])], pushes[0].nbytes
        checks, hop = checks + probe.hops(pushes), probe.RESET + probe.hops(pushes[:1])
        valid += [False] * (filling - 1) + [True] * len(ends)
    expected = _records(graph.outputs, reference.answers(model, inputs, made.keeps_state))
    shapes = {"HAS_MODEL": 1, "FRAME_WIDTH": 1, "WINDOW_FRAMES": windows.itemsize}
    shapes |= {"HOP_FRAMES": hop_bytes, "OUTPUT_COUNT": expected.itemsize}
    places = {
        f"{word}S(at)": ", ".join(
            f"(void *)(at + {field[1]})" for field in (records.dtype.fields or {}).values()
        )
        for word, records in (("INPUT", windows), ("OUTPUT", expected))
    }
    files = {f"compiled/{name}": text for name, text in made.files.items()}
    for name, text in (files | {"model/model.h": c_file(c_defines(shapes | places))}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return Subject(
        model=model,
        graph=graph,
        compiled=made.compiled,
        folder=folder,
        engine=[Path(__file__).with_name("file_engine.c"), folder / "compiled" / "model.c"],
        checks=checks,
        expected=expected,
        valid=np.array(valid),
        window=probe.windows(windows[:1]),
        hop=hop,
    )
