"""Teach a run and the board that runs it together. Each gives the new run, and any warnings."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from myolite.data.labels import label_key
from myolite.data.recording import Dataset
from myolite.data.rest import rest_class
from myolite.device.coach import View, learn_from_wearer
from myolite.device.link import Link, connect
from myolite.device.teaching import NOT_STORED_WARNING, read_lesson, send_lesson
from myolite.errors import MyoliteError
from myolite.run import Run
from myolite.signal.lesson import Lesson
from myolite.steps.taught_run import Take
from myolite.steps.teach import save_lesson, teach_run, teachable

Taught = tuple[Run, list[str]]


def teach_board(run: Run, dataset: Dataset, out: Path, port: str) -> Taught:
    with connect(port) as link:
        _lesson_on(link, run)  # another model is refused before anything is written
        taught = teach_run(run, dataset, out)
        stored = send_lesson(link, teachable(taught).lesson.to_bytes())
    warnings = [NOT_STORED_WARNING] * (not stored)
    if taught.record.scale != run.record.scale:
        warnings.append(
            f"{dataset.source} is not in an ADC's counts, so it may not suit the board."
        )
    return taught, warnings


def teach_wearer(
    run: Run,
    names: Sequence[str],
    out: Path,
    port: str,
    screen: Callable[[int], AbstractContextManager[View]],
) -> Taught:
    """The board learns `names`, or all that it knows, from its own ADC."""
    with connect(port) as link:
        known = _lesson_on(link, run)
        spelt = {label_key(name): name for name in known.classes}
        names = list(
            dict.fromkeys(spelt.get(label_key(name), name) for name in names or spelt.values())
        )
        if len({*names, *known.classes}) < 2:
            raise MyoliteError(
                f"the board on {link.port} knows no gesture yet.",
                "Name what to teach, as in: --gestures rest,fist,open",
            )
        rest = rest_class(names)
        resting = (
            known.classes[known.rest] if known.rest >= 0 else None if rest is None else names[rest]
        )
        with screen(len(names)) as view:
            coached = learn_from_wearer(link, names, resting, view)
        lesson = known.parsed(coached.lesson, f"the board on {link.port}")
    taught = _saved(run, lesson, [Take(*take) for take in coached.takes], out, link)
    return taught, [NOT_STORED_WARNING] * (not coached.stored)


def read_board(run: Run, out: Path, port: str) -> Taught:
    with connect(port) as link:
        lesson = _lesson_on(link, run)
    if not link.info.has_lesson:
        raise MyoliteError(
            f"the board on {link.port} holds no lesson.", "Teach it first, or leave out --read."
        )
    return _saved(run, lesson, [], out, link), []


def _lesson_on(link: Link, run: Run) -> Lesson:
    content = read_lesson(link)
    return teachable(run).lesson.parsed(content, f"the board on {link.port}")


def _saved(run: Run, lesson: Lesson, takes: list[Take], out: Path, link: Link) -> Run:
    source, simulated = f"a lesson on {link.info.board}", link.info.origin == "simulated"
    return save_lesson(run, teachable(run), lesson, takes, out, source, simulated)
