"""Anyone's int8 model as one C file and one header, with the kernels that it needs."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myolite.errors import MyoliteError
from myolite.export.c_text import (
    c_defines,
    c_file,
    c_float,
    c_function,
    c_indented,
    c_linkage,
    c_list,
    check_c_name,
    write_generated,
)
from myolite.export.compiler import Compiled, compile_graph
from myolite.export.compiler.emit import numbered
from myolite.resources import FIRMWARE_DIR
from myolite.tflite import reference
from myolite.tflite.check import read_model
from myolite.tflite.graph import Graph, Tensor, read_graph
from myolite.tflite.interpreter import interpreter_name, tolerance_steps

_KERNELS_DIR = FIRMWARE_DIR / "src" / "engines" / "compiled"
_C_TYPES = {"int8": "int8_t", "uint8": "uint8_t", "float32": "float"}
# Names that the generated file, or a header that it includes, has a use for.
_TAKEN = re.compile(r"(myo|layer)(_.*)?|string|std(bool|def|int|io|lib)", re.IGNORECASE)
_SEEDS, _TEST_CASES = range(12), 3


@dataclass(frozen=True)
class Standalone:
    """files: text by name. ram_bytes: all static memory, without inputs and outputs."""

    files: dict[str, str]
    compiled: Compiled
    ram_bytes: int
    keeps_state: bool


def compile_file(
    model: Path, out: Path, name: str | None = None, hop_frames: int | None = None
) -> dict[str, Any]:
    """Write NAME.h and NAME.c into `out`, and describe them, ready for JSON."""
    content = read_model(model)
    graph, name = read_graph(content, str(model)), _default_name(model) if name is None else name
    made = standalone(content, graph, name, hop_frames)
    written = write_generated(out, made.files)
    return {
        "name": name,
        "files": [str(path) for path in written],
        "macs": sum(layer.macs for layer in made.compiled.layers),
        "model_bytes": made.compiled.flash_bytes,
        "ram_bytes": made.ram_bytes,
        "keeps_state": made.keeps_state,
        "streams": made.compiled.streams,
        "why_not": made.compiled.why_not or None if hop_frames else None,
        "reference": reference_name(graph),
    }


def reference_name(graph: Graph) -> str:
    mended = ", with its SPACE_TO_BATCH_ND mended" if reference.needs_mending(graph) else ""
    return interpreter_name() + mended


def _default_name(model: Path) -> str:
    name = re.sub(r"[^A-Za-z0-9]+", "_", model.stem).strip("_") or "model"
    return name if name[0].isalpha() and not _TAKEN.fullmatch(name) else f"model_{name}"


def standalone(model: bytes, graph: Graph, name: str, hop_frames: int | None) -> Standalone:
    check_c_name(name)
    if _TAKEN.fullmatch(name):
        raise MyoliteError(f"the generated C has its own use for '{name}'.", "Give another --name.")
    keeps_state = hop_frames is None and any(tensor.variable for tensor in graph.tensors)
    compiled = compile_graph(graph, hop_frames, keeps_state=keeps_state)
    api = _Api(graph, name, hop_frames, compiled, keeps_state)
    ram_bytes = compiled.ram_bytes + 4 * compiled.has_hop
    source = c_file(
        f'#include "{name}.h"',
        *_kernels(compiled.source.headers | {"self_test"}),
        compiled.source.text,
        *api.definitions(),
        *api.self_test(model),
    )
    files = {f"{name}.h": api.header(model, ram_bytes), f"{name}.c": source}
    return Standalone(files, compiled, ram_bytes, keeps_state)


def _kernels(headers: set[str]) -> list[str]:
    """Their texts, each after those that it includes."""
    texts: dict[str, str] = {}
    include = re.compile(r'^#include "(\w+)\.h"\n', re.MULTILINE)

    def add(header: str) -> None:
        if header not in texts:
            text = (_KERNELS_DIR / f"{header}.h").read_text("utf-8")
            for needed in include.findall(text):
                add(needed)
            texts[header] = include.sub("", text).strip()

    for header in sorted(headers):
        add(header)
    return list(texts.values())


class _Api:
    """The public names of one model."""

    def __init__(
        self, graph: Graph, name: str, hop_frames: int | None, compiled: Compiled, keeps_state: bool
    ) -> None:
        self.graph, self.name, self.prefix = graph, name, f"{name.upper()}_"
        self.hop_frames, self.compiled, self.keeps_state = hop_frames, compiled, keeps_state
        self.inputs = dict(zip(numbered("input", len(graph.inputs)), graph.inputs, strict=True))
        self.outputs = dict(zip(numbered("output", len(graph.outputs)), graph.outputs, strict=True))
        self.ends = self.inputs | self.outputs

    def _signature(self, result: str, verb: str, const: str = "const ") -> str:
        parameters = [
            f"{const * (word in self.inputs)}{_C_TYPES[tensor.dtype]} *{word}"
            for word, tensor in self.ends.items()
        ]
        return f"{result} {self.name}_{verb}({', '.join(parameters)})"

    def _size(self, word: str) -> str:
        return f"{self.prefix}{word.upper()}_SIZE"

    def header(self, model: bytes, ram_bytes: int) -> str:
        constants: dict[str, object] = {}
        for word, tensor in self.ends.items():
            shape = " x ".join(map(str, tensor.shape))
            constants[f"{word.upper()}_SIZE"] = f"{tensor.size} /* {shape} */"
            if tensor.dtype != "float32":
                constants[f"{word.upper()}_SCALE"] = c_float(tensor.scales[0])
                constants[f"{word.upper()}_ZERO_POINT"] = f"({tensor.zero_points[0]})"
        if self.hop_frames:
            constants["HOP_SIZE"] = self.hop_frames * (1, *self.graph.inputs[0].shape)[-1]
        constants["RAM_BYTES"] = f"{ram_bytes} /* static; inputs and outputs are yours */"
        constants["SHA256"] = f'"{hashlib.sha256(model).hexdigest()}" /* of the .tflite */'
        state = " An LSTM goes on from the state that the last call left." * self.keeps_state
        declarations = [
            f"/* Run the model.{state} */\n{self._signature('void', 'run')};",
            f"/* Forget all earlier calls. */\nvoid {self.name}_reset(void);",
            "/* Whether the model gives the desktop's answers on a few made-up inputs.\n"
            " * It uses your buffers, and resets the model. */\n"
            f"{self._signature('bool', 'self_test', '')};",
        ]
        if self.hop_frames:
            declarations.insert(
                1,
                f"/* Add {self.prefix}HOP_SIZE inputs to a stream, and run the model on its last "
                f"window.\n * The outputs mean nothing until a whole window has come since the "
                f"last reset or run. */\n{self._signature('void', 'push')};",
            )
        about = (
            "/* A real number is SCALE * (code - ZERO_POINT). The last axis runs fastest."
            "\n * Buffers must not overlap, and the functions are not reentrant. */"
        )
        guard, includes = f"{self.prefix}MYOLITE_H", "#include <stdbool.h>\n#include <stdint.h>"
        return c_file(
            f"#ifndef {guard}\n#define {guard}",
            includes,
            f"{about}\n{c_defines(constants, self.prefix)}",
            c_linkage("\n\n".join(declarations)),
            "#endif",
        )

    def definitions(self) -> list[str]:
        arguments, streams = ", ".join(self.ends), self.compiled.has_hop
        run, push = [f"myo_run_window({arguments});"], [f"myo_run_window({arguments});"]
        reset, blocks = ["memset(memory, 0, sizeof memory);"], []
        if streams:
            blocks.append("static bool overwritten; /* a run shares the stream's memory */")
            run.append("overwritten = true;")
            reset.append("overwritten = false;")
            push = [f"if (overwritten) {self.name}_reset();", f"myo_run_hop({arguments});"]
        blocks.append(c_function(f"void {self.name}_reset(void)", reset))
        blocks.append(c_function(self._signature("void", "run"), run))
        return blocks + [c_function(self._signature("void", "push"), push)] * bool(self.hop_frames)

    def self_test(self, model: bytes) -> list[str]:
        seeds = _telling_seeds(model, self.graph)
        inputs = reference.noisy_inputs(self.graph, seeds)
        expected = reference.answers(model, inputs, self.keeps_state)
        blocks = [f"static const uint32_t test_seeds[] = {c_list(seeds, 12)};"]
        case = []
        for place, (word, tensor) in enumerate(self.inputs.items()):
            value = f"myo_noise(test_seeds[test] + {place}, i)"
            if tensor.dtype == "float32":
                scale, zero = reference.float_steps(self.graph, tensor)
                value = f"{c_float(scale)} * (float)({value} - ({zero}))"
            case += self._for_each(word, f"{word}[i] = ({_C_TYPES[tensor.dtype]}){value};")
        case.append(f"{self.name}_run({', '.join(self.ends)});")
        for (word, tensor), values in zip(self.outputs.items(), expected, strict=True):
            texts = map(c_float if tensor.dtype == "float32" else str, values.ravel().tolist())
            kind = _C_TYPES[tensor.dtype]
            blocks.append(f"static const {kind} test_{word}[] = {c_list(texts, 12)};")
            wanted = f"test_{word}[test * {self._size(word)} + i]"
            most = tolerance(self.graph, tensor)
            limit = c_float(most) if tensor.dtype == "float32" else int(most)
            case += self._for_each(word, f"ok = ok && MYO_WITHIN({word}[i], {wanted}, {limit});")
        loop = f"for (uint32_t test = 0; test < {len(seeds)}; test++) {{"
        body = ["bool ok = true;", f"{self.name}_reset();", loop, *c_indented(case), "}"]
        body += [f"{self.name}_reset();", "return ok;"]
        main = [f"static {_C_TYPES[t.dtype]} {w}[{self._size(w)}];" for w, t in self.ends.items()]
        main += [
            f"const bool ok = {self.name}_self_test({', '.join(self.ends)});",
            f'printf("The self-test of {self.name} %s.\\n", ok ? "passed" : "FAILED");',
            "return !ok;",
        ]
        return [
            *blocks,
            c_function(self._signature("bool", "self_test", ""), body),
            f"#ifdef {self.prefix}SELF_TEST_MAIN\n#include <stdio.h>",
            c_function("int main(void)", main) + "\n#endif",
        ]

    def _for_each(self, word: str, statement: str) -> list[str]:
        return [f"for (uint32_t i = 0; i < {self._size(word)}; i++) {{", f"    {statement}", "}"]


def tolerance(graph: Graph, output: Tensor) -> float:
    """How far a correct output may be from the desktop's."""
    step = reference.float_steps(graph, output)[0] if output.dtype == "float32" else 1
    return tolerance_steps() * step


def _telling_seeds(model: bytes, graph: Graph) -> list[int]:
    """A sure answer saturates, and would stay the same after many a fault. Take the least sure."""
    outputs = reference.answers(model, reference.noisy_inputs(graph, _SEEDS), False, graph.name)
    rows: NDArray[np.float64] = np.hstack(outputs).astype(np.float64)
    unsure = ((rows > rows.min()) & (rows < rows.max())).sum(axis=1)
    _, distinct = np.unique(rows, axis=0, return_index=True)
    return [_SEEDS[i] for i in sorted(distinct, key=lambda i: (-unsure[i], i))[:_TEST_CASES]]
