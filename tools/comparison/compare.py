"""The whole comparison. Each finished step is kept in the work folder, so it can be resumed."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from myolite.atomic import write_atomic
from myolite.config import suggest
from myolite.device.build import compiler
from myolite.errors import MyoliteError

from comparison.curves import lavin_curves
from comparison.entries import ENTRIES, Entry
from comparison.markdown import filled
from comparison.runs import Tell, bench_run, quantized_run
from comparison.tables import TABLES, Result, Results

CURVES_FILE = "lavin-curves.png"


def compare(
    data: Path,
    work: Path,
    library: Path | None,
    again: Sequence[str],
    bench_again: Sequence[str],
    tell: Tell,
    entries: Sequence[Entry] = ENTRIES,
) -> Results:
    """`again` and `bench_again` are patterns of entries to train, or to bench, once more."""
    to_train, to_bench = _matching(again, entries), _matching(bench_again, entries)
    for entry in entries:
        if not (data / entry.data).exists():
            raise MyoliteError(
                f"{data / entry.data} does not exist.",
                "Lay out --data as docs/papers.md describes.",
            )
    compiler("m4")  # a missing tool is told before any training
    results = {}
    for entry in entries:
        say = partial(_say, tell, entry.name)
        run = quantized_run(entry, data, work, entry.name in to_train, say)
        bench_run(entry, run, library, entry.name in to_bench, say)
        results[entry.name] = Result.of(run)
    return results


def check_page(page: Path) -> None:
    filled(page.read_text("utf-8"), dict.fromkeys(TABLES, ""), str(page))


def make_tables(results: Results, page: Path | None) -> dict[str, str]:
    """With `page`, they also go into it, and the curves beside it."""
    tables = {name: make(results) for name, make in TABLES.items()}
    if page:
        runs = {name: result.run for name, result in results.items()}
        write_atomic(page.with_name(CURVES_FILE), lavin_curves(runs))
        write_atomic(page, filled(page.read_text("utf-8"), tables, str(page)))
    return tables


def require_no_mismatch(results: Results) -> None:
    wrong = [name for name, r in results.items() if any(b["mismatches"] for b in r.benches)]
    if wrong:
        raise MyoliteError(
            f"the emulator's answers differ from the desktop's for {', '.join(wrong)}.",
            "The bench.json of each run lists the first of them.",
        )


def _matching(patterns: Sequence[str], entries: Sequence[Entry]) -> set[str]:
    names = [entry.name for entry in entries]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise MyoliteError(f"'{pattern}' names no run to compare.", suggest(pattern, names))
    return {name for name in names for pattern in patterns if fnmatchcase(name, pattern)}


def _say(tell: Tell, name: str, step: str) -> None:
    tell(f"{name}: {step}")
