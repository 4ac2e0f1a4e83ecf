"""Which of the two engines runs a .tflite correctly on a board, and fits it?"""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from myolite.boards import Boards, load_boards
from myolite.errors import MyoliteError
from myolite.export.compiler import compile_graph
from myolite.tflite.check import Verdict, check_model, read_model
from myolite.tflite.graph import read_graph

Engine = Literal["tflm", "compiled"]


@dataclass(frozen=True)
class CompiledVerdict:
    """why_not: a sentence, if the engine refuses the model. Else its tables take `flash_bytes`,
    and `ram_bytes` includes the inputs. boards: those that it fits.
    """

    why_not: str | None = None
    flash_bytes: int | None = None
    ram_bytes: int | None = None
    boards: tuple[str, ...] = ()


@dataclass(frozen=True)
class Verdicts:
    tflm: Verdict
    compiled: CompiledVerdict

    def ready(self, engine: Engine) -> bool:
        return not self.tflm.errors if engine == "tflm" else self.tflm.board in self.compiled.boards

    def to_dict(self, engine: Engine = "tflm") -> dict[str, Any]:
        """`ok` is for `engine`, and the other keys beside `engines` are for TFLite Micro."""
        engines = {
            "tflm": {"ok": self.ready("tflm")},
            "compiled": {"ok": self.ready("compiled"), **asdict(self.compiled)},
        }
        return self.tflm.to_dict() | {"ok": self.ready(engine), "engines": engines}


def check_engines(path: Path, board: str | None = None, boards: Boards | None = None) -> Verdicts:
    """Against `board`, or else the default one."""
    boards, model = boards or load_boards(), read_model(path)
    verdict = check_model(model, str(path), board or boards.default, boards)
    graph = read_graph(model, "it")
    try:
        compiled = compile_graph(graph, None)
    except MyoliteError as error:
        return Verdicts(verdict, CompiledVerdict(error.cause[0].upper() + error.cause[1:]))
    ram_bytes = compiled.ram_bytes + sum(tensor.size_bytes for tensor in graph.inputs)
    roomy = tuple(
        name
        for name, entry in boards.boards.items()
        if compiled.flash_bytes <= entry.flash_budget_bytes and ram_bytes <= entry.ram_budget_bytes
    )
    if any(layer.sparse for layer in compiled.layers):
        cure = (
            "Remove whole filters, or use the compiled engine, which stores dense layers sparsely."
        )
        findings = [
            replace(finding, cure=cure) if finding.code == "pruned-no-smaller" else finding
            for finding in verdict.findings
        ]
        verdict = replace(verdict, findings=tuple(findings))
    return Verdicts(verdict, CompiledVerdict(None, compiled.flash_bytes, ram_bytes, roomy))
