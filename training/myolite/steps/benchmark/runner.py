"""Train and score one model a subject, several at a time, keeping each row as it is finished."""

import hashlib
import json
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from myolite.atomic import write_json
from myolite.errors import MyoliteError
from myolite.progress import Progress, silent
from myolite.recipe import Recipe
from myolite.steps.benchmark.protocols import (
    Subject,
    find_subjects,
    protocol_named,
    recalibration_parts,
)
from myolite.steps.benchmark.rows import Row, recalibrated_row, trained_row
from myolite.steps.system import SystemFor, default_system

FORMAT = 1
MAX_DEFAULT_JOBS = 4  # each takes about 1 GB


@dataclass(frozen=True)
class _Task:
    benchmark: str
    subject: Subject
    recipe: Recipe
    takes: int
    folder: Path
    system_for: SystemFor

    @property
    def row_file(self) -> Path:
        return self.folder.with_name(f"{self.folder.name}.json")


def run_benchmark(
    name: str,
    data: Path,
    out: Path,
    recipe: Recipe,
    *,
    subjects: tuple[str, ...] = (),
    takes: int = 2,
    jobs: int | None = None,
    progress: Progress = silent,
    system_for: SystemFor = default_system,
) -> dict[str, Any]:
    """A row in `out` is used again only if its data, its recipe and myolite are all unchanged."""
    tasks = [
        _Task(name, s, recipe, takes, out / s.name, system_for)
        for s in find_subjects(name, data, subjects)
    ]
    rows = {task.subject.name: row for task in tasks if (row := _stored_row(task))}
    waiting = [task for task in tasks if task.subject.name not in rows]
    progress(name, len(rows), len(tasks))
    for row in _run_all(waiting, jobs or min(os.cpu_count() or 1, MAX_DEFAULT_JOBS)):
        rows[row["subject"]] = row
        progress(name, len(rows), len(tasks))
    ordered = [rows[task.subject.name] for task in tasks]
    spreads: dict[str, Callable[..., Any]] = {"std": np.std, "min": np.min, "max": np.max}
    return {
        "benchmark": name,
        "score": protocol_named(name).score,
        "mean": _across(ordered, np.mean),
        "spread": {key: _across(ordered, function) for key, function in spreads.items()},
        "subjects": ordered,
    }


def _across(values: list[Any], function: Callable[..., Any]) -> Any:
    """`function` of each figure that every row has, in the rows' own shape."""
    if all(isinstance(value, dict) for value in values):
        merged = {key: _across([v.get(key) for v in values], function) for key in values[0]}
        return {key: value for key, value in merged.items() if value not in (None, {})}
    numeric = all(type(value) in (int, float) for value in values)
    return float(function(values)) if numeric else None


def _run_all(tasks: list[_Task], jobs: int) -> Iterator[Row]:
    if min(jobs, len(tasks)) <= 1:
        yield from map(_run_task, tasks)
        return
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")  # TensorFlow does not survive a fork
    with ProcessPoolExecutor(min(jobs, len(tasks)), context, _start_worker) as pool:
        try:
            for future in as_completed([pool.submit(_run_task, task) for task in tasks]):
                yield future.result()
        except BrokenProcessPool:
            raise MyoliteError(
                "a worker of the benchmark was killed, perhaps for lack of memory.",
                "Run it again with --jobs 1; the finished subjects are kept.",
            ) from None
        finally:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops them


def _run_task(task: _Task) -> Row:
    key = _key(task)
    row = json.loads(json.dumps({"subject": task.subject.name, **_row(task)}))
    write_json(task.row_file, {"format": FORMAT, "key": key, "row": row})
    return dict(row)


def _row(task: _Task) -> Row:
    protocol = protocol_named(task.benchmark)
    if protocol.live:
        return protocol.live.row(task.subject.paths[0], task.recipe, task.folder)
    dataset = protocol.load(task.subject)
    recipe = protocol.recipe_for(task.recipe, task.subject, dataset)
    if protocol.recalibration:
        seed = task.subject.seed_offset
        parts = recalibration_parts(dataset, protocol.recalibration, task.takes, seed)
        return recalibrated_row(*parts, recipe, task.folder)
    return trained_row(dataset, None, recipe, task.folder, task.system_for)[1]


def _stored_row(task: _Task) -> Row | None:
    try:
        stored = json.loads(task.row_file.read_bytes())
        return dict(stored["row"]) if stored["key"] == _key(task) else None
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def _key(task: _Task) -> str:
    settings = [task.benchmark, task.recipe.to_dict(), task.takes, task.subject.seed_offset]
    digest = hashlib.sha256(json.dumps(settings).encode() + _code_digest())
    for path in task.subject.paths:
        for file in [path] if path.is_file() else sorted(path.rglob("*")):
            if file.is_file():
                with file.open("rb") as content:
                    digest.update(hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()


@cache
def _code_digest() -> bytes:
    sources = sorted(Path(__file__).parents[2].rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in sources)).digest()
