"""Send a run's held-out data to a device, and compare each byte it answers with the desktop's."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myolite.atomic import write_json
from myolite.data.recording import UNLABELLED
from myolite.device.link import Link
from myolite.device.ports import running_emulators
from myolite.device.protocol import DeviceInfo, Result
from myolite.device.teaching import read_lesson
from myolite.errors import MyoliteError
from myolite.formats import refuse_later
from myolite.progress import Progress, silent
from myolite.run import Run, open_run
from myolite.run.storage import locked
from myolite.run.stream import Player
from myolite.signal.decision import DecisionRule, Verdicts, class_support
from myolite.tflite.interpreter import interpreter_name, tolerance_steps

FORMAT = 1
BENCH_FILE = "bench.json"

_LISTED_MISMATCHES = 5


def find_run(link: Link) -> Run:
    """The run with the device's model, or else the only run. It looks in ., runs/ and emulators."""
    served = [e.run for e in running_emulators() if e.run and e.port == link.port]
    nearby = [Path(), *sorted(Path("runs").glob("*"))]
    paths = [path for path in [*nearby, *served] if (path / "run.json").is_file()]
    lesson = read_lesson(link) if link.info.has_lesson else None
    for path in paths:
        with suppress(MyoliteError):
            run = open_run(path)
            if run.lesson_bytes() == lesson if lesson else _is_flashed(run, link.info):
                return run
    if lesson:
        raise _holds_a_lesson(link, "no run here has")
    if len(paths) == 1:
        return open_run(paths[0])
    where = f"none of {', '.join(map(str, paths))} has" if paths else "there is no run here with"
    raise MyoliteError(
        f"{where} the model {link.info.model_sha256[:12]} that is on {link.port}.",
        "Name its run with --run, or flash the run that you mean.",
    )


def bench(
    link: Link,
    run: Run,
    stream: bool = False,
    limit: int | None = None,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Up to `limit` windows or hops from all over the test part. docs/protocol.md has the keys."""
    link.require_working_model()
    require_answers_of(run, link)
    retries = link.retries
    compare = _compare_streams if stream else _compare_windows
    results, labels, problems, reference, available = compare(link, run, limit, progress)
    if not results:
        raise MyoliteError(f"{run.path} has no held-out window.", "Train it on more data.")
    guesses = class_support(np.stack([r.scores for r in results]), len(run.classes)).argmax(axis=1)
    labelled = labels != UNLABELLED
    # A triggered model rests on most hops, which say nothing of its speed.
    triggered = stream and run.rule.onset
    engine_times = [r.engine_time for r in results if r.engine_time or not triggered] or [0]
    return {
        "mode": "stream" if stream else "windows",
        "board": link.info.board,
        "engine": link.info.engine,
        "emulated": link.info.origin != "device",
        "simulated": run.simulated,
        "model_sha256": run.model_sha256(),
        "engine_ram_bytes": link.info.engine_ram_bytes,
        "reference": reference,
        "windows": len(results),
        "available_windows": available,
        "mismatches": len(problems),
        "first_mismatches": problems[:_LISTED_MISMATCHES],
        "accuracy": float((guesses == labels)[labelled].mean()) if labelled.any() else None,
        "latency": _spread(engine_times, link.info.clock_unit),
        "frontend_latency": _spread([r.frontend_time for r in results], link.info.clock_unit),
        "round_trip": _spread([round(1e6 * r.round_trip_s) for r in results], "us"),
        "retries": link.retries - retries,
    }


def stored_benches(run: Run) -> list[dict[str, Any]]:
    """The results in the run's bench.json that are of its present model."""
    file = run.path / BENCH_FILE
    try:
        stored = json.loads(file.read_bytes())
        refuse_later(file, stored["format"], FORMAT)
        sha256 = run.model_sha256()
        return [result for result in stored["results"] if result["model_sha256"] == sha256]
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError):
        raise MyoliteError(f"{file} is damaged.", "Delete it, and bench again.") from None


def store_bench(run: Run, result: dict[str, Any]) -> None:
    """Keep the latest result for each board, engine and mode."""
    keys = ("board", "engine", "mode")
    with locked(run.path):
        others = [old for old in stored_benches(run) if any(old.get(k) != result[k] for k in keys)]
        write_json(run.path / BENCH_FILE, {"format": FORMAT, "results": [*others, result]})


def require_answers_of(run: Run, link: Link) -> None:
    """The board was flashed with this run, or has been taught this run's lesson."""
    if not link.info.has_lesson:
        require_model_of(run, link.info, f"the board on {link.port}")
    elif read_lesson(link) != run.lesson_bytes():
        raise _holds_a_lesson(link, f"{run.path} does not have")


def _is_flashed(run: Run, info: DeviceInfo) -> bool:
    return run.model_sha256() == info.model_sha256


def _holds_a_lesson(link: Link, lacking: str) -> MyoliteError:
    return MyoliteError(
        f"the board on {link.port} holds a lesson that {lacking}.",
        "Name the run that myolite teach made, with --run. Or make one with: myolite teach RUN "
        f"--read --out RUN2 --port {link.port}. With --forget, that command drops the lesson.",
    )


def require_model_of(run: Run, info: DeviceInfo, holder: str) -> None:
    cure = (
        f"Flash that run (myolite export {run.path} --out DIR, then pio run -t upload in DIR), "
        "or name the run that it was exported from."
    )
    if info.model_sha256 != run.model_sha256():
        raise MyoliteError(
            f"{holder} has the wrong model: {info.model_sha256[:12] or 'none'}, "
            f"where {run.path} has {run.model_sha256()[:12]}.",
            cure,
        )
    theirs = (info.channels, info.window_samples, info.hop_samples)
    ours = (run.channels, run.window_samples, run.hop_samples)
    if theirs != ours:
        raise MyoliteError(
            f"{holder} has the model of {run.path}, but its channels, window "
            f"and hop are {theirs}, not {ours}.",
            cure,
        )


class _Comparison(NamedTuple):
    results: list[Result]
    labels: NDArray[np.int16]
    problems: list[str]
    reference: str
    available: int


def _compare_windows(link: Link, run: Run, limit: int | None, progress: Progress) -> _Comparison:
    windows, expected = run.windows("test"), run.expected_outputs()
    reference, tolerance = run.quantized().interpreter, run.quantized().tolerance_steps
    chosen = _spaced(len(windows), limit or len(windows))
    filtered = run.frontend.filter is not None
    results, problems = [], []
    for number in chosen.tolist():
        results.append(link.infer(windows.raw(slice(number, number + 1))[0], filtered))
        if difference := _score_difference(results[-1], expected[number], tolerance):
            problems.append(f"window {number}: {difference}")
        progress("windows", len(results), len(chosen))
    return _Comparison(results, windows.labels[chosen], problems, reference, len(windows))


def _compare_streams(link: Link, run: Run, limit: int | None, progress: Progress) -> _Comparison:
    corpus, player, rule = run.corpus(), run.player(), run.rule
    spans = _stream_spans(corpus.segments["test"], rule, limit)
    total = sum(len(rule.ends(stop - start)) for start, stop in spans)
    results: list[Result] = []
    labels, problems, done = [np.empty(0, np.int16)], [], 0

    def count_one() -> None:
        nonlocal done
        done = min(done + 1, total)
        progress("hops", done, total)

    takes = [corpus.samples[start:stop] for start, stop in spans]
    for (start, _), samples, desktop in zip(spans, takes, player.play_each(takes), strict=True):
        answers = link.stream(samples, count_one)
        verdicts = desktop.verdicts
        if tolerance_steps():  # scores that may differ a little may also tip a vote
            verdicts = _verdicts_from(player, samples, np.stack([a.scores for a in answers]))
        wanted = np.column_stack(
            [verdicts.gestures, verdicts.confidences, verdicts.states, verdicts.strengths]
        )
        for hop, answer in enumerate(answers):
            difference = _score_difference(answer, desktop.scores[hop], tolerance_steps())
            if difference := difference or _verdict_difference(answer, wanted[hop].tolist()):
                problems.append(f"hop {hop} from sample {start}: {difference}")
        results += answers
        labels.append(
            corpus.labels[start + desktop.ends - rule.window_samples + rule.window_samples // 2]
        )
    available = sum(len(rule.ends(stop - start)) for start, stop in corpus.segments["test"])
    return _Comparison(results, np.concatenate(labels), problems, interpreter_name(), available)


def _verdicts_from(player: Player, raw: NDArray[np.int16], scores: NDArray[np.int8]) -> Verdicts:
    (filtered,) = player.filtered([raw])
    verdicts = player.rule.decide(raw, scores, filtered)
    if not (player.head and player.lesson):
        return verdicts
    levels = player.head.meter.levels(filtered, player.rule.ends(len(raw)))
    return player.head.judged(player.lesson, levels, verdicts)


def _stream_spans(
    segments: NDArray[np.int64], rule: DecisionRule, limit: int | None
) -> list[tuple[int, int]]:
    """Whole held-out recordings, evenly chosen, with the last one cut to make `limit` hops."""
    hops = (segments[:, 1] - segments[:, 0] - rule.window_samples) // rule.hop_samples + 1
    segments, hops = segments[hops > 0], hops[hops > 0]
    left = limit or int(hops.sum())
    count = next(
        (n for n in range(1, len(hops)) if hops[_spaced(len(hops), n)].sum() >= left), len(hops)
    )
    spans = []
    for number in _spaced(len(hops), count):
        if taken := min(int(hops[number]), left):
            start = int(segments[number, 0])
            spans.append((start, start + rule.window_samples + (taken - 1) * rule.hop_samples))
            left -= taken
    return spans


def _spaced(count: int, wanted: int) -> NDArray[np.int64]:
    wanted = min(count, wanted)
    return (2 * np.arange(wanted) + 1) * count // max(2 * wanted, 1)


def _score_difference(result: Result, expected: NDArray[np.int8], tolerance: int) -> str:
    if np.abs(result.scores.astype(np.int16) - expected).max() <= tolerance:
        return ""
    return f"scores {result.scores.tolist()}, not {expected.tolist()}"


def _verdict_difference(result: Result, wanted: list[int]) -> str:
    """Firmware from before there was a strength is judged on the rest."""
    strength = wanted[-1] if result.strength is None else result.strength
    got = [result.gesture, result.confidence, result.state, strength]
    return "" if got == wanted else f"gesture, confidence, state and strength {got}, not {wanted}"


def _spread(values: Sequence[int], unit: str) -> dict[str, Any]:
    median, p99 = np.quantile(values, [0.5, 0.99], method="inverted_cdf")
    return {"unit": unit, "median": int(median), "p99": int(p99), "max": max(values)}
