"""A run, or a bare recorder, as a PlatformIO project or an Arduino library."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from myolite.boards import ADS_BITS, ADS_INPUTS, Adc, Board, Boards, Chip, load_boards
from myolite.data.limits import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ
from myolite.errors import MyoliteError
from myolite.export import origin, platformio_ini
from myolite.export.board_config import board_config, emulated_constants, led_pin
from myolite.export.compiler import Compiled
from myolite.export.head_sources import class_room
from myolite.export.layouts import (
    SKETCH,
    USER_FILE,
    arduino_library,
    licence,
    platformio_project,
    teaching_start,
)
from myolite.export.model_sources import (
    ModelSources,
    model_sources,
    recorder_sources,
)
from myolite.export.project_files import write_project
from myolite.export.sampling import Input, Sampling, plan_sampling
from myolite.run import MODEL_FILE, Run
from myolite.tflite.check import check_model

Format = Literal["platformio", "arduino"]

_TFLM_CYCLES_PER_MAC = 3  # fewer than the instructions that it takes on the emulator
_NANO_I2C_PINS = {"A4", "A5", "18", "19"}


@dataclass(frozen=True)
class Export:
    """environment: what a bare `pio run` builds. user_file: where on_gesture() is.
    live: the board samples. scored: and decides on those samples.
    """

    path: Path
    board: str
    environment: str
    user_file: Path
    live: bool
    scored: bool
    streams: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def export_project(
    run: Run | None,
    out: str | Path,
    board: str | None = None,
    *,
    format: Format = "platformio",
    source: Input = "auto",
    rate_hz: float | None = None,
    channels: int | None = None,
    boards: Boards | None = None,
    adc: Chip | None = None,
    teachable: bool = False,
) -> Export:
    """With no run, a recorder of `channels` at `rate_hz`. A refusal writes nothing.

    A `board` that is named must fit the model and, unless `source` is "serial", sample for it.
    With none it is the board that `out` had, or the default, and its shortcomings are warnings,
    since the project serves every board. `adc` is every board's, in place of boards.yaml's; with
    none it is the one that `out` had. `teachable` makes the button example the user's starting
    file, in this export and later ones.
    """
    out, boards = Path(out), boards or load_boards()
    strict = board is not None or run is None or source == "adc" or adc is not None
    if run and teachable:
        _require_teachable(run, source)
    choices = origin.earlier_choices(out)
    adc = adc or choices.adc
    teachable = run is not None and (teachable or choices.teachable) and _can_learn(run)
    rate_hz, channels = _signal(run, rate_hz, channels, source)
    boards = (boards.with_chip(adc) if adc else boards).at(
        rate_hz, channels, largest_lesson_bytes(run)
    )
    earlier = platformio_ini.chosen_environment(out)
    name = board or _board_of(earlier, boards)
    entry = boards.named(name)
    plans = {k: plan_sampling(b, rate_hz, channels, run, source) for k, b in boards.boards.items()}
    warnings = _judge_sampling(name, boards, plans, run, source, strict)
    warnings += _judge_pins(entry, channels) if plans[name].live else []
    emulated = _emulated(entry, adc, rate_hz, channels, run)
    sources = model_sources(run, boards) if run else recorder_sources(rate_hz, channels)
    if entry.family == "emulator" and sources.compile_error:
        raise sources.compile_error
    environment, untrained = name, run is not None and run.record.data.recordings == 0
    if run:
        environment, remarks = _choose_engine(run, name, boards, sources, board is not None)
        if entry.adc and untrained and sources.compiled:
            environment = f"{name}_compiled"  # the quickest start: no library to download
        warnings += remarks
        warnings += _judge_speed(run, name, entry, environment) if plans[name].scored else []
    elif entry.adc:
        environment = f"{name}_compiled"  # a recorder has no use for the library
    more = {
        "board_config.h": board_config(
            boards, plans, name if format == "arduino" else None, emulated
        ),
        origin.FILE: origin.origin_text(run, origin.Choices(adc, teachable)),
    }
    if format == "arduino":
        files, user_file = arduino_library(entry, name, sources, more), SKETCH
    else:
        if board is None and run and platformio_ini.is_users_choice(out, boards):
            environment = earlier
        files, user_file = platformio_project(out, boards, environment, sources, more), USER_FILE
    files |= licence(out) | (teaching_start(user_file) if teachable else {})
    warnings += write_project(out, files, (user_file, platformio_ini.FILE))
    if run:
        origin.remember_run(run)
    streams = bool(sources.compiled and sources.compiled.streams)
    notes = _describe(
        entry, name, plans[name], rate_hz, channels, None if untrained else sources.compiled
    )
    if teachable and entry.adc:
        notes.append(
            f"To teach it, hold a button between pin {entry.button_pin} and ground until the LED "
            f"({led_pin(entry)}) lights, and follow the blinks."
        )
    live, scored = plans[name].live, plans[name].scored and run is not None
    return Export(
        out, name, environment, out / user_file, live, scored, streams, (*notes,), (*warnings,)
    )


def chosen_adc(
    out: Path, board: str | None, boards: Boards, adc: Chip | None = None
) -> tuple[int, bool]:
    """The bits of the counts that an export with these arguments would sample, and whether they
    are an envelope's.
    """
    adc = adc or origin.earlier_choices(out).adc
    name = board or _board_of(platformio_ini.chosen_environment(out), boards)
    entry = (boards.with_chip(adc) if adc else boards).named(name).adc
    if entry is None:
        return (ADS_BITS if adc in ADS_INPUTS else 12), False
    return entry.count_bits, entry.envelope


def largest_lesson_bytes(run: Run | None) -> int:
    lesson = run.quantized().lesson if run else None
    return class_room(lesson) * lesson.class_bytes if lesson else 0


def _can_learn(run: Run) -> bool:
    return run.quantized().head is not None


def _require_teachable(run: Run, source: Input) -> None:
    if source == "serial":
        raise MyoliteError("a board learns only from its own ADC.", "Leave out --input serial.")
    if not _can_learn(run):
        raise MyoliteError(
            f"{run.path} has a model that takes no lesson.",
            "Leave out --teachable, or leave out the run and give --rate and --channels.",
        )


def _board_of(environment: str, boards: Boards) -> str:
    name = environment.removesuffix("_compiled")
    return name if name in boards.boards else boards.default


def _signal(
    run: Run | None, rate_hz: float | None, channels: int | None, source: Input
) -> tuple[float, int]:
    if run:
        if rate_hz is not None or channels is not None:
            raise MyoliteError(
                f"{run.path} is made for {run.channels} channels at {run.rate_hz:g} Hz.",
                "Leave out --rate and --channels, or leave out the run to export a recorder.",
            )
        return run.rate_hz, run.channels
    if rate_hz is None or channels is None:
        raise MyoliteError(
            "there is no run to export, and a recorder needs a rate and a channel count.",
            "Give a RUN, or for example --rate 1000 --channels 2.",
        )
    sane = math.isfinite(rate_hz) and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ
    if not sane or not 1 <= channels <= MAX_CHANNELS:
        raise MyoliteError(
            f"no recorder can take {channels} channels at {rate_hz:g} Hz.",
            "Give for example --rate 1000 --channels 2; docs/boards.md has each board's limits.",
        )
    if source == "serial":
        raise MyoliteError("a recorder has no input but the ADC.", "Leave out --input serial.")
    return rate_hz, channels


def _judge_sampling(
    name: str,
    boards: Boards,
    plans: dict[str, Sampling],
    run: Run | None,
    source: Input,
    strict: bool,
) -> list[str]:
    plan, adc = plans[name], boards.boards[name].adc
    if adc is None or source == "serial":
        return []
    able = [key for key, other in plans.items() if other.live and boards.boards[key].adc]
    if not plan.live and strict:
        cures = [f"choose --board {' or '.join(able)}"] if able else []
        if adc.external:
            cures += ["use a rate and a channel count that it has", "give --adc internal"]
        else:
            cures += ["use fewer channels or a lower rate", "add an ADS1299 (--adc ads1299)"]
        cures += (
            ["give --input serial to feed the model from a computer"]
            if run and source != "adc"
            else []
        )
        cure = ", or ".join(cures)
        raise MyoliteError(
            f"{name} cannot sample this: {plan.why_not}.", f"{cure[0].upper()}{cure[1:]}."
        )
    if run is None:
        return []
    again = "To run live, record with this board ('myolite record') and train on those takes."
    if not plan.scored and source == "adc":
        raise MyoliteError(f"{name} cannot score its ADC: {plan.why_not}.", again)
    fed = "The model scores only samples that are sent over the serial port."
    if not plan.live:
        others = f" These can: {', '.join(able)}." if able else ""
        return [f"{name} cannot sample this: {plan.why_not}.{others} {fed}"]
    if not plan.scored:
        return [f"{name} will not score its ADC: {plan.why_not}. {fed} {again}"]
    warnings = []
    if run.simulated:
        warnings.append(f"The model was trained on SIMULATED signals, not on an arm. {again}")
    if not adc.external and run.recipe.decision.sensor != adc.sensor:
        warnings.append(
            f"The model is for a sensor of the kind '{run.recipe.decision.sensor}', but {name} "
            f"has adc.sensor '{adc.sensor}'. Check the wiring and boards.yaml."
        )
    return warnings


def _judge_pins(board: Board, channels: int) -> list[str]:
    if board.family != "nano33ble" or board.adc is None or board.adc.external:
        return []
    shared = [pin for pin in board.adc.pins[:channels] if pin in _NANO_I2C_PINS]
    if not shared:
        return []
    return [
        f"This samples {' and '.join(shared)}. Arduino advises against A4 and A5 as analog inputs, "
        "since they are the I2C bus and have pull-ups. If those channels look wrong, put A6 and A7 "
        "before them in boards.yaml's adc.pins, or add an ADS1299 (--adc ads1299)."
    ]


def _emulated(
    board: Board, adc: Chip | None, rate_hz: float, channels: int, run: Run | None
) -> dict[str, int]:
    """The project's emulator simulates the board's external ADC, where that can take the signal."""
    if board.adc is None:
        return emulated_constants(adc or "internal", rate_hz, channels, run)
    with suppress(MyoliteError):
        return emulated_constants(board.adc.chip, rate_hz, channels, run)
    return {}


def _choose_engine(
    run: Run, name: str, boards: Boards, sources: ModelSources, strict: bool
) -> tuple[str, list[str]]:
    """The environment: TFLite Micro's, unless only the compiled engine fits."""
    board, compiled = boards.boards[name], sources.compiled
    verdict = check_model(run.model_bytes(), str(run.path / MODEL_FILE), name, boards)
    warnings = []
    if sources.compile_error:
        warnings.append(
            f"Only the TFLite Micro environments will build: {sources.compile_error.cause}"
        )
    compiled_fits = (
        compiled is not None
        and compiled.flash_bytes <= board.flash_budget_bytes
        and compiled.ram_bytes <= board.ram_budget_bytes
    )
    overrun = " ".join(finding.cause for finding in verdict.errors)
    if verdict.fits:
        if compiled and not compiled_fits:
            warnings.append(f"With the compiled engine, the model is too large for {name}.")
    elif compiled_fits and board.adc:
        warnings.append(f"Only the compiled engine fits. Under TFLite Micro: {overrun}")
        return f"{name}_compiled", warnings
    elif strict:
        verdict.refuse()
    else:
        warnings.append(f"The model does not fit {name}. {overrun}")
    return name, warnings


def _judge_speed(run: Run, name: str, board: Board, environment: str) -> list[str]:
    if board.adc is None or environment != name:
        return []
    least_ms = 1000 * _TFLM_CYCLES_PER_MAC * run.quantized().macs / board.clock_hz
    hop_ms = 1000 * run.hop_samples / run.rate_hz
    if least_ms <= hop_ms:
        return []
    return [
        f"TFLite Micro would take at least {least_ms:.0f} ms a window on {name}, and one comes "
        f"every {hop_ms:.0f} ms, so the board would lose samples. Build {name}_compiled, or train "
        "a smaller model or a longer hop."
    ]


def _describe(
    board: Board,
    name: str,
    plan: Sampling,
    rate_hz: float,
    channels: int,
    compiled: Compiled | None,
) -> list[str]:
    notes = []
    if board.adc and plan.live:
        notes.append(f"{name} samples {_inputs(board.adc, rate_hz, channels)}.")
    if compiled:
        how = "streams" if compiled.streams else "cannot stream, and runs the whole window each hop"
        why = f": {compiled.why_not}" if compiled.why_not else ""
        notes.append(f"The compiled engine {how}{why}.")
    return notes


def _inputs(adc: Adc, rate_hz: float, channels: int) -> str:
    if not (adc.external and adc.spi):
        return (
            f"{adc.sensor} EMG at {rate_hz:g} Hz and {adc.bits} bits "
            f"on pin{'s' * (channels > 1)} {', '.join(adc.pins[:channels])}"
        )
    select = adc.spi.select[: math.ceil(channels / ADS_INPUTS[adc.chip])]
    return (
        f"raw EMG at {rate_hz:g} Hz from {'two' if len(select) > 1 else 'one'} {adc.chip.upper()} "
        f"on its SPI pins, with CS on {' and '.join(select)}, DRDY on {adc.spi.ready} and START on "
        f"{adc.spi.start}. Read the safety rules in docs/wiring.md first"
    )
