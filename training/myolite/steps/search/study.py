"""An Optuna study that can be stopped, resumed, and shared by several machines."""

import hashlib
import json
import time
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import optuna
import sqlalchemy
from optuna.trial import FrozenTrial, TrialState

from myolite.atomic import write_atomic
from myolite.boards import Boards, load_boards
from myolite.data.recording import Dataset
from myolite.errors import MyoliteError
from myolite.progress import Progress, silent
from myolite.recipe import Recipe
from myolite.steps.search.front import draw_front, front_of
from myolite.steps.search.trial import Budget, OverBudgetError, Space

FORMAT = 1
_REFUSALS_PER_TRIAL = 10  # candidates that are over budget cost little, and are not counted
_HEARTBEAT_S = 20
_OPENING_ATTEMPTS = 3
_NEWER_KEYS = (
    ("frontend", "filter"),
    ("network", "family"),
    ("augment", "effort"),
    ("prune", "imitate_linear"),
    ("decision", "reject"),
)


def run_search(
    dataset: Dataset,
    recipe: Recipe,
    out: Path,
    *,
    board: str | None = None,
    max_flash_bytes: int | None = None,
    max_delay_ms: float | None = None,
    trials: int = 20,
    storage: str | None = None,
    boards: Boards | None = None,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Go on until the study has `trials` scored candidates, whoever scored them.

    Writes best.yaml and front.png into `out`.
    """
    boards = boards or load_boards()
    flash_bytes = boards.named(board).flash_budget_bytes
    budget = Budget(
        board or boards.default, min(max_flash_bytes or flash_bytes, flash_bytes), max_delay_ms
    )
    space = Space(dataset, recipe, budget, boards)
    identity = [FORMAT, space.start.record.data.sha256, _identity(recipe), asdict(budget)]
    name = f"myolite-{hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:12]}"
    out.mkdir(parents=True, exist_ok=True)
    url = _url(storage, out)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(
            action="ignore", category=optuna.exceptions.ExperimentalWarning
        ):
            study = _open(url, name)
            scored_here = _work(study, space, recipe.seed, trials, progress)
        scored = [_row(trial) for trial in study.get_trials(False, [TrialState.COMPLETE])]
        refused = study.get_trials(False, [TrialState.PRUNED])
    except (sqlalchemy.exc.SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
        reason = str(getattr(error, "orig", None) or error).strip().splitlines()[0]
        raise MyoliteError(
            f"the study's database, {url}, cannot be used: {reason}",
            "Check --storage and that the server is up, then run the same command to resume.",
        ) from None

    front = front_of(scored)
    if not front:
        nearest = [f"a model of {row['bytes']:,} B" for row in sorted(scored, key=_bytes)]
        nearest += [trial.user_attrs["refused"] for trial in reversed(refused)]
        raise MyoliteError(
            f"no candidate for {dataset.source} fitted the budget; one was refused for "
            f"{nearest[0] if nearest else 'its size'}.",
            "Raise --max-flash, --max-delay-ms or --trials.",
        )
    best = front[-1]
    write_atomic(out / "best.yaml", recipe.changed(best["changes"]).to_yaml())
    draw_front(scored, budget.max_flash_bytes, dataset.simulated, out / "front.png")
    return {
        "study": name,
        "simulated": dataset.simulated,
        "scored_here": scored_here,
        "best": best,
        "front": front,
        "trials": scored,
        "recipe": str(out / "best.yaml"),
        "plot": str(out / "front.png"),
    }


def _identity(recipe: Recipe) -> dict[str, Any]:
    """Keys that are newer than the format count only when set, so that earlier studies resume."""
    values = recipe.to_dict()
    for section, key in _NEWER_KEYS:
        if values[section][key] == "auto":
            del values[section][key]
    return values


def _url(storage: str | None, out: Path) -> sqlalchemy.URL:
    """Printing the result hides its password."""
    if storage is None:
        return sqlalchemy.URL.create("sqlite", database=str((out / "study.db").resolve()))
    try:
        url = sqlalchemy.make_url(storage)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise MyoliteError(
            "--storage is not a database URL.", "Write it as postgresql://USER@HOST/DATABASE."
        ) from None
    plain = url.drivername in ("postgres", "postgresql")
    return url.set(drivername="postgresql+psycopg") if plain else url


def _open(url: sqlalchemy.URL, name: str, attempts: int = _OPENING_ATTEMPTS) -> optuna.Study:
    try:
        # With a heartbeat, the trial of a worker that was killed is given up and not waited for.
        storage = optuna.storages.RDBStorage(
            url.render_as_string(hide_password=False), heartbeat_interval=_HEARTBEAT_S
        )
        return optuna.create_study(
            storage=storage,
            study_name=name,
            directions=["maximize", "minimize"],
            load_if_exists=True,
        )
    except ImportError:
        raise MyoliteError(
            f"the driver for {url} is not installed.",
            "For PostgreSQL, install myolite with its 'postgres' extra.",
        ) from None
    except sqlalchemy.exc.DBAPIError:
        # Workers that start together on an empty database race to make its tables.
        if attempts == 1:
            raise
        time.sleep(1)
        return _open(url, name, attempts - 1)


def _work(study: optuna.Study, space: Space, seed: int, trials: int, progress: Progress) -> int:
    """Returns how many candidates this process scored."""
    scored_here = 0

    def count(*states: TrialState) -> int:
        return len(study.get_trials(False, states))

    def objective(trial: optuna.Trial) -> tuple[float, float]:
        nonlocal scored_here
        # Seeded by the trial's number, so that no resumed or second worker repeats a candidate.
        study.sampler = optuna.samplers.TPESampler(
            n_startup_trials=6, seed=(seed + 7919 * trial.number) % 2**32
        )
        if fixed := space.opening(trial.number):
            study.sampler = optuna.samplers.PartialFixedSampler(fixed, study.sampler)
        changes = space.suggest(trial)
        try:
            result = space.score(changes)
        except (OverBudgetError, MyoliteError) as reason:
            trial.set_user_attr("refused", str(reason).splitlines()[0].rstrip("."))
            raise optuna.TrialPruned from None
        trial.set_user_attr("result", {"changes": changes, **result})
        scored_here += 1
        return result["balanced_accuracy"] if result["within_budget"] else 0, result["bytes"]

    refused_before = count(TrialState.PRUNED)
    while (done := count(TrialState.COMPLETE)) < trials:
        progress("searching", done, trials)
        if count(TrialState.PRUNED) - refused_before >= _REFUSALS_PER_TRIAL * trials:
            break
        study.optimize(objective, n_trials=1)
    progress("searching", min(done, trials), trials)
    return scored_here


def _row(trial: FrozenTrial) -> dict[str, Any]:
    return {"number": trial.number, **trial.user_attrs["result"]}


def _bytes(row: dict[str, Any]) -> int:
    return int(row["bytes"])
