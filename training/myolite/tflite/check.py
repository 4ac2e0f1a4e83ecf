"""Will this .tflite run correctly on a board, and does it fit?"""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from myolite.boards import Board, Boards, load_boards
from myolite.errors import MyoliteError
from myolite.tflite.arena import find_arena
from myolite.tflite.graph import read_graph
from myolite.tflite.library import all_ops
from myolite.tflite.traps import Finding, find_traps

MAX_MODEL_BYTES = 256 * 1024**2


@dataclass(frozen=True)
class Budget:
    """What a model takes under TFLite Micro, and what a board has left for one."""

    flash_bytes: int
    flash_budget_bytes: int
    ram_bytes: int
    ram_budget_bytes: int
    arena_bytes: int
    fits: bool


@dataclass(frozen=True)
class Verdict:
    """With no `board`, no budget is among the findings, and `fits` means on some real board."""

    name: str
    board: str | None
    findings: tuple[Finding, ...]
    operators: tuple[str, ...]
    model_bytes: int
    macs: int
    arena_bytes: int
    arena_measured: bool
    fits: bool
    budgets: dict[str, Budget]

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "error"]

    def refuse(self) -> None:
        """Raise if there is an error among the findings."""
        if self.errors:
            causes = " ".join(finding.cause for finding in self.errors)
            cures = dict.fromkeys(finding.cure for finding in self.errors)
            raise MyoliteError(f"{self.name} cannot be deployed. {causes}", "\n".join(cures))

    def to_dict(self) -> dict[str, Any]:
        return {"ok": not self.errors, **asdict(self)}

    def budgets_dict(self) -> dict[str, dict[str, Any]]:
        return {name: asdict(budget) for name, budget in self.budgets.items()}


def read_model(path: Path) -> bytes:
    if path.is_dir():
        raise MyoliteError(
            f"{path} is a folder, not a model.", "Give a .tflite file, such as RUN/model.tflite."
        )
    with path.open("rb") as file:
        model = file.read(MAX_MODEL_BYTES + 1)
    if len(model) > MAX_MODEL_BYTES:
        raise MyoliteError(
            f"{path} is larger than {MAX_MODEL_BYTES // 1024**2} MB, far past any board's flash.",
            "Check that it is the right file.",
        )
    return model


def check_model(
    model: bytes, name: str = "the model", board: str | None = None, boards: Boards | None = None
) -> Verdict:
    """Raises only for a file that is no model, or an unknown board; the rest are findings."""
    boards = boards or load_boards()
    if board is not None:
        boards.named(board)
    graph = read_graph(model, name)
    findings = find_traps(graph)
    arena = find_arena(model, graph)
    if arena.failure and not any(finding.severity == "error" for finding in findings):
        cause = f"TFLite Micro cannot load it: {arena.failure.rstrip('.')}."
        findings.insert(0, Finding("does-not-load", "error", cause, "Mend that and convert again."))
    # The firmware keeps a copy of the window, since the arena's is overwritten by each run.
    ram_bytes = arena.size_bytes + sum(tensor.size for tensor in graph.inputs)
    budgets = {
        key: _budget(entry, len(model), ram_bytes, arena.size_bytes)
        for key, entry in boards.boards.items()
    }
    roomy = [key for key, b in budgets.items() if b.fits and boards.boards[key].adc]
    if board is not None:
        findings = [*_overruns(budgets[board], board, roomy), *findings]
    return Verdict(
        name=name,
        board=board,
        findings=tuple(findings),
        operators=tuple(dict.fromkeys(op.kind for op in all_ops(graph))),
        model_bytes=len(model),
        macs=graph.macs,
        arena_bytes=arena.size_bytes,
        arena_measured=arena.measured,
        fits=bool(roomy) if board is None else budgets[board].fits,
        budgets=budgets,
    )


def _budget(board: Board, flash_bytes: int, ram_bytes: int, arena_bytes: int) -> Budget:
    flash_budget, ram_budget = board.flash_budget_bytes, board.ram_budget_bytes
    fits = flash_bytes <= flash_budget and ram_bytes <= ram_budget
    return Budget(flash_bytes, flash_budget, ram_bytes, ram_budget, arena_bytes, fits)


def _overruns(budget: Budget, board: str, roomy: list[str]) -> list[Finding]:
    others = f"It fits {', '.join(roomy)}." if roomy else "It fits no board in boards.yaml."
    findings = []
    if budget.flash_bytes > budget.flash_budget_bytes:
        cause = (
            f"It takes {budget.flash_bytes:,} B of flash, and {board} has "
            f"{budget.flash_budget_bytes:,} B for a model."
        )
        cure = f"Use fewer filters or smaller dense layers. {others}"
        findings.append(Finding("flash", "error", cause, cure))
    if budget.ram_bytes > budget.ram_budget_bytes:
        cause = (
            f"It takes {budget.ram_bytes:,} B of RAM, and {board} has "
            f"{budget.ram_budget_bytes:,} B for a model."
        )
        cure = f"Use a shorter window, or a stride or fewer filters in the first layers. {others}"
        findings.append(Finding("ram", "error", cause, cure))
    return findings
