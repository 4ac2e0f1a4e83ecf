"""Examine a running board: its firmware, its sampling, its channels and the room that it has."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myolite.boards import load_boards
from myolite.device.doctor import Diagnosis
from myolite.device.levels import measure, no_samples, samples_between
from myolite.device.link import FLASH_CURE, Link, LinkLost
from myolite.device.protocol import SELF_TEST_FAILURES, VERSION, DeviceInfo, Health, Samples, Status
from myolite.device.teaching import NotLearned, storage_works

LISTEN_S = 7.0

_POLL_S = 0.1
_NOTED_RATE_ERROR = 0.01
_MAX_RATE_ERROR = 0.03  # an ADS1299's own oscillator may be 2.5% off
_BURST_S = 0.01  # samples may be counted this much later than they were due
_MAX_UNSENT_SHARE = 0.01
_NOTED_LOAD = 0.8
_LEAST_STACK_BYTES = 256
_LEAST_HEADROOM = 0.15  # of the ADC's range, between a raw signal's offset and a rail
_TIMED_HOPS = 20
_TOO_OLD = "this firmware is too old to say"


class Tick(NamedTuple):
    """The board had counted `samples` at some moment between the two times of the host's clock."""

    asked_s: float
    answered_s: float
    samples: int


@dataclass
class Checkup:
    """figures: what was measured, as --json gives it."""

    checks: list[Diagnosis] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Heard:
    """samples: (n, channels) counts. hop_times: the slowest hop between each two polls."""

    samples: NDArray[np.int16]
    ticks: list[Tick]
    hop_times: list[int]
    before: Status
    after: Status
    health: Health | None


def examine(link: Link, seconds: float = LISTEN_S) -> Checkup:
    """Listens for `seconds` of the host's time, while the board goes on deciding. It then makes
    no decision for a moment, while its flash is tried.
    """
    names, heard = link.class_names(), _listen(link, seconds)
    info, health, checkup = link.info, heard.health, Checkup()
    checkup.figures |= {"board": info.board, "origin": info.origin, "engine": info.engine}
    checkup.figures |= {"model_sha256": info.model_sha256, "classes": names}
    checkup.checks += _identity(info, names)
    _sampling(link, heard, checkup)
    _channels(info, heard.samples, checkup)
    _inference(link, heard, checkup)
    checkup.checks += [_stack(health), _lesson(link, health)]
    checkup.figures["free_stack_bytes"] = health.free_stack_bytes if health else None
    checkup.figures["can_store_lesson"] = checkup.checks[-1].state == "ok"
    return checkup


def measured_rate(ticks: Sequence[Tick]) -> tuple[float, float]:
    """The rate in Hz, and the share by which it may be wrong.

    It rests on the quickest answer near each end, so a busy host or a slow cable does little harm.
    """
    third = max(len(ticks) // 3, 1)
    first, last = (
        min(part, key=lambda tick: tick.answered_s - tick.asked_s)
        for part in (ticks[:third], ticks[-third:])
    )
    span_s = (last.asked_s + last.answered_s - first.asked_s - first.answered_s) / 2
    doubt_s = (last.answered_s - last.asked_s + first.answered_s - first.asked_s) / 2 + _BURST_S
    count = samples_between(first.samples, last.samples)
    return count / span_s, doubt_s / span_s + 1 / max(count, 1)


def judge_rate(info: DeviceInfo, rate_hz: float, doubt: float) -> Diagnosis:
    error = rate_hz / info.rate_hz - 1
    detail = f"{rate_hz:.1f} Hz by this computer's clock, {error:+.1%} from {info.rate_hz:g} Hz"
    if abs(error) <= _NOTED_RATE_ERROR + doubt:
        return Diagnosis("rate", "ok", detail)
    if info.origin == "device":
        cure = "Check the board's clock and its entry in boards.yaml, or export a lower rate."
    else:
        cure = "An emulator keeps time only at --speed 1, on a computer that is not busy."
    failed = abs(error) > _MAX_RATE_ERROR + doubt
    return Diagnosis("rate", "failed" if failed else "note", detail, cure=cure)


def _listen(link: Link, seconds: float) -> _Heard:
    blocks = [np.empty((0, link.info.channels), np.int16)]
    ticks: list[Tick] = []
    hop_times = []
    link.listen(samples=True, decisions=True)
    before, deadline = link.status(), time.monotonic() + seconds
    while len(ticks) < 2 or time.monotonic() < deadline:
        asked_s, after = time.perf_counter(), link.status()
        ticks.append(Tick(asked_s, time.perf_counter(), after.samples))
        if after.listening != before.listening:
            raise LinkLost(
                f"the board on {link.port} was reset during the check.",
                "Check its power and its cable. A servo needs a supply of its own.",
            )
        if (health := link.health()) and health.hop_time:
            hop_times.append(health.hop_time)
        while time.perf_counter() < ticks[-1].answered_s + _POLL_S:
            blocks += [event.values for event in link.read() if isinstance(event, Samples)]
    link.listen()
    return _Heard(np.concatenate(blocks), ticks, hop_times, before, after, health)


def _identity(info: DeviceInfo, names: tuple[str, ...]) -> Iterator[Diagnosis]:
    bits = f" of {info.adc_bits} bits" * bool(info.adc_bits)
    origin = f", {info.origin.upper()} signals" * (info.origin != "device")
    signal = f"{info.channels} {info.sensor} channel{'s' * (info.channels > 1)}{bits}{origin}"
    yield Diagnosis("firmware", "ok", f"{info.board}, protocol {VERSION}, {signal}")
    if not info.has_model:
        cure = "To decide, flash an export of a run, or one made with --teachable."
        yield Diagnosis("model", "note", "none, so the board only records", cure=cure)
        return
    model = f"{info.model_sha256[:12]}, {info.model_bytes:,} bytes, {info.engine} engine"
    yield Diagnosis("model", "ok", f"{model}: {', '.join(names)}")
    if failure := SELF_TEST_FAILURES.get(info.self_test):
        cure = f"{FLASH_CURE} If it fails again, try the other engine."
        yield Diagnosis("self-test", "failed", f"the firmware {failure}", cure=cure)
    else:
        yield Diagnosis("self-test", "ok", "the stored window gave the desktop's scores")


def _sampling(link: Link, heard: _Heard, checkup: Checkup) -> None:
    before, after = heard.before, heard.after
    rate_hz, doubt = measured_rate(heard.ticks)
    due = samples_between(before.samples, after.samples)
    lost = samples_between(before.lost_samples, after.lost_samples)
    unsent = samples_between(before.unsent_samples, after.unsent_samples)
    checkup.figures |= {"rate_hz": rate_hz, "nominal_rate_hz": link.info.rate_hz}
    checkup.figures |= {"lost_samples": lost, "unsent_samples": unsent}
    if not len(heard.samples) or (heard.health and heard.health.adc_fault):
        why = no_samples(link)
        checkup.checks.append(Diagnosis("ADC", "failed", why.cause.rstrip("."), cure=why.cure))
        return
    checkup.checks += [
        judge_rate(link.info, rate_hz, doubt),
        _unless(
            lost > 0,
            "lost samples",
            f"{lost:,} of {due:,} during this check, and {after.lost_samples:,} since boot",
            "Make on_gesture() return sooner, or export a lower rate or fewer channels.",
        ),
        _unless(
            unsent > _MAX_UNSENT_SHARE * due,
            "serial link",
            f"{unsent:,} samples were not sent, and {link.retries:,} requests were repeated",
            "Try another cable or a less busy computer, or raise the baud rate in boards.yaml.",
        ),
    ]


def _channels(info: DeviceInfo, samples: NDArray[np.int16], checkup: Checkup) -> None:
    checkup.figures["channels"] = []
    for level, column in zip(measure(samples, info), samples.T, strict=True):
        if level.times_rest is None:
            continue
        offset = float(column.mean())
        noise = float(column.std()) if info.sensor == "envelope" else level.rest_counts
        checkup.figures["channels"].append(
            {"name": level.channel, "offset": offset, "noise": noise}
            | {"hum": level.hum_counts, "mains_hz": level.mains_hz, "fault": level.fault}
        )
        mains = f" at {level.mains_hz:g} Hz" * bool(level.hum_counts)
        detail = f"offset {offset:.0f}, noise {noise:.1f}, hum {level.hum_counts:.1f} counts{mains}"
        from_middle = abs(offset / 2**info.adc_bits - 0.5) if info.adc_bits else 0
        if level.fault:
            check = Diagnosis(level.channel, "failed", detail, cure=level.warning)
        elif info.sensor == "raw" and from_middle > 0.5 - _LEAST_HEADROOM:
            cure = (
                "Raw EMG should rest near the middle of the ADC's range, or it will clip. "
                "For an envelope sensor, set adc.sensor in boards.yaml."
            )
            check = Diagnosis(level.channel, "note", detail, cure=cure)
        else:
            check = Diagnosis(level.channel, "ok", detail)
        checkup.checks.append(check)


def _inference(link: Link, heard: _Heard, checkup: Checkup) -> None:
    """Judged by the median: one late hop is caught up, and is otherwise seen as lost samples."""
    info, times = link.info, heard.hop_times
    checkup.figures |= {"inference_ms": None, "hop_ms": None}
    if not info.has_model or info.self_test in SELF_TEST_FAILURES:
        return
    if not times:  # the firmware does not time its live hops, or makes none
        length = info.window_samples + _TIMED_HOPS * info.hop_samples
        played = np.resize(heard.samples, (length, info.channels))
        times = [result.frontend_time + result.engine_time for result in link.stream(played)]
    typical, hop_ms = float(np.median(times)), 1000 * info.hop_samples / info.rate_hz
    taken_ms, how = typical / 1000, ""
    if info.clock_unit == "instructions":
        clock_hz = load_boards().named(info.board).clock_hz
        taken_ms = 1000 * typical / clock_hz
        how = f", from {typical:,.0f} instructions at one per cycle of {clock_hz / 1e6:g} MHz"
    checkup.figures |= {"inference_ms": taken_ms, "hop_ms": hop_ms}
    detail = f"{taken_ms:.2f} ms of each hop of {hop_ms:.0f} ms{how}"
    cure = "Train a smaller model, or a longer window.hop_ms."
    if info.engine != "compiled":
        cure = f"Upload the compiled engine: pio run -e {info.board}_compiled -t upload"
    if _NOTED_LOAD * hop_ms < taken_ms <= hop_ms:
        checkup.checks.append(Diagnosis("inference", "note", detail, cure=cure))
    else:
        checkup.checks.append(_unless(taken_ms > hop_ms, "inference", detail, cure))


def _stack(health: Health | None) -> Diagnosis:
    if health is None:
        return Diagnosis("stack", "note", _TOO_OLD, cure=FLASH_CURE)
    if health.free_stack_bytes is None:
        return Diagnosis("stack", "note", "this board's port does not measure it")
    return _unless(
        health.free_stack_bytes < _LEAST_STACK_BYTES,
        "stack",
        f"at least {health.free_stack_bytes:,} bytes have stayed free",
        "Make large local variables of on_gesture() static, or give the main loop a larger stack.",
    )


def _lesson(link: Link, health: Health | None) -> Diagnosis:
    def note(detail: str, cure: str) -> Diagnosis:
        return Diagnosis("lesson", "note", detail, cure=cure)

    if health is None:
        return note("this firmware is too old to be taught", FLASH_CURE)
    if not health.teachable or link.info.self_test in SELF_TEST_FAILURES:
        cure = "Flash an export of a newly trained run, or one made with --teachable."
        return note("this firmware has no model that can be taught", cure)
    if health.storage == "none":
        cure = "Give the board's port a flash, with myo_app_use_storage() of core/port.h."
        return note("this board has no storage, so a lesson lasts until the next reset", cure)
    try:
        works = storage_works(link)
    except NotLearned as refusal:
        return note(f"not tried: {refusal.cause.rstrip('.')}", refusal.cure)
    if not works:
        cure = "Check the power supply. If it fails again, flash the taught run as the model."
        return Diagnosis("lesson", "failed", "the flash does not keep what is written", cure=cure)
    held = "a stored one is in use" if health.has_lesson else "none is stored yet"
    held = "the stored one is for another model" if health.foreign_lesson else held
    return Diagnosis("lesson", "ok", f"can be stored; {held}")


def _unless(failed: bool, name: str, detail: str, cure: str) -> Diagnosis:
    return Diagnosis(name, "failed", detail, cure=cure) if failed else Diagnosis(name, "ok", detail)
