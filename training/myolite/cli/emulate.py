"""`myolite emulate`."""

import signal
from contextlib import ExitStack, suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from myolite.cli.output import err, warn
from myolite.cli.reading import with_read_options
from myolite.data.options import ReadOptions
from myolite.errors import MyoliteError

if TYPE_CHECKING:
    from myolite.data.recording import Dataset
    from myolite.device.playback import Tape

app = typer.Typer()

_LONGEST_S = 1e6


class Target(StrEnum):
    m4 = "m4"
    host = "host"


@app.command(rich_help_panel="Device")
@with_read_options
def emulate(
    run: Annotated[
        Path | None, typer.Argument(help="A quantized run. Without one, the firmware only records.")
    ] = None,
    target: Annotated[
        Target, typer.Option(help="A Cortex-M4 in QEMU, or a program for this computer.")
    ] = Target.m4,
    play: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DATA",
            help="What the ADC plays, in a loop. By default, the run's held-out recordings, "
            "or simulated EMG.",
        ),
    ] = None,
    speed: Annotated[
        float, typer.Option(min=0.01, max=100, help="Play this many times as fast, at most.")
    ] = 1.0,
    elf: Annotated[
        Path | None,
        typer.Option(help="Start this program from `pio run -e emulator`, and build nothing."),
    ] = None,
    adc: Annotated[
        Literal["internal", "ads1299", "ads1292"],
        typer.Option(help="Play through the driver of this chip, and a simulated one or two."),
    ] = "internal",
    flash: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Keep the flash, and so a lesson, in this file. Made when missing."
        ),
    ] = None,
    socket: Annotated[
        bool | None,
        typer.Option(
            help="Serve at a socket:// address on this computer, and not on a pseudo-terminal. "
            "The default on Windows and macOS.",
            show_default=False,
        ),
    ] = None,
    press: Annotated[
        list[str] | None,
        typer.Option(metavar="START:STOP", help="Hold the button between these seconds of play."),
    ] = None,
    follow: Annotated[
        str,
        typer.Option(
            metavar="CLASSES",
            help="After a press, play the first of these classes when the LED blinks once and "
            "stays lit, the second after two blinks, and so on. Such as rest,fist,open.",
            show_default=False,
        ),
    ] = "",
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Give the board a fault: clock, lost, slow, stack, self-test, no-flash or "
            "worn-flash; with --adc, also no-chip, bad-status or not-ready.",
        ),
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Build and start the firmware with no board, print its serial port, and serve until Ctrl-C."""
    from myolite.device import emulator
    from myolite.device.bench import require_model_of
    from myolite.device.playback import make_tape, tape_for_program
    from myolite.device.ports import announced
    from myolite.device.protocol import SELF_TEST_FAILURES
    from myolite.device.rig import CHIP_FAULTS, Rig
    from myolite.export.origin import exported_run
    from myolite.run import open_run

    names = tuple(name.strip() for name in follow.split(",") if name.strip())
    rig = Rig(flash, tuple(fault or ()), tuple(map(_seconds, press or ())), names)
    if "self-test" in rig.faults and (elf or not run):
        raise MyoliteError(
            "the fault self-test is built into a run's firmware.", "Name a run, and no --elf."
        )
    if adc == "internal" and (faults := [f for f in rig.faults if f in CHIP_FAULTS]):
        raise MyoliteError(f"the fault {faults[0]} is an external ADC's.", "Add --adc ads1299.")
    if (press or names) and not elf:
        raise MyoliteError(
            "only your own on_gesture() reads the button, and this firmware has none.",
            "Build it with pio run -e emulator, and name the program with --elf.",
        )
    if elf and target != Target.m4:
        raise MyoliteError("--elf is a program for the Cortex-M4.", "Leave out --target.")
    if elf and adc != "internal":
        raise MyoliteError(
            "--elf is a program whose ADC was chosen when it was built.",
            f"Leave out --adc here, and export the project with --adc {adc}.",
        )
    opened, dataset = open_run(run) if run else None, _read(play, reading)
    _stop_on_signals()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if elf:
            info = emulator.describe_elf(elf)
            if opened:
                require_model_of(opened, info, str(elf))
            found = exported_run(info.model_sha256) if info.has_model and not opened else None
            # Untrained runs of different rates have the same model.
            if found and found.window_samples == info.window_samples:
                opened, run = found, found.path
            untrained = bool(found and found.record.data.recordings == 0)
            tape = (
                make_tape(opened, dataset) if opened else tape_for_program(info, dataset, untrained)
            )
        else:
            tape = make_tape(opened, dataset)
            program = stack.enter_context(
                emulator.built_firmware(opened, target.value, tape, rig, adc)
            )
        _require_classes(names, tape)
        starting = emulator.start_firmware(elf or program, target.value, tape, speed, rig, socket)
        with starting as started, announced(started.port, run):
            print(started.port, flush=True)
            place = "an emulated Cortex-M4" if target == Target.m4 else "this computer"
            then = "bench-serial, or myolite monitor" if started.info.has_model else "record"
            err.print(f"{run or elf or 'The recorder'} runs on {place}. {_about(tape)}")
            err.print(f"In another terminal: myolite {then}. Ctrl-C stops it.")
            if failure := SELF_TEST_FAILURES.get(started.info.self_test):
                warn(f"the firmware {failure}.")
            started.serve()


def _read(play: list[str] | None, reading: ReadOptions) -> "Dataset | None":
    from myolite.data.load import load_dataset

    if not play:
        if reading != ReadOptions():
            raise MyoliteError(
                "the flags for reading files were given, but there is no file to read.",
                "Name one with --play, or leave them out.",
            )
        return None
    dataset = load_dataset(play, reading)
    for warning in dataset.warnings:
        warn(warning)
    return dataset


def _seconds(press: str) -> tuple[float, float]:
    with suppress(ValueError):
        start_s, stop_s = map(float, press.split(":"))
        if 0 <= start_s < stop_s < _LONGEST_S:
            return start_s, stop_s
    raise MyoliteError(
        f"--press {press} is not a start and a later stop, in seconds.",
        "Give it as in: --press 1:4",
    )


def _require_classes(names: tuple[str, ...], tape: "Tape | None") -> None:
    played = tape.fitted().played_classes if tape else ()
    if lacking := [name for name in names if name.casefold() not in map(str.casefold, played)]:
        raise MyoliteError(
            f"--follow names {', '.join(lacking)}, which the recording does not have.",
            f"Choose from: {', '.join(played)}." if played else "Name a labelled one with --play.",
        )


def _stop_on_signals() -> None:
    # SIGINT too: a shell starts its background jobs with that ignored.
    numbers = [signal.SIGINT, signal.SIGTERM]
    hang_up = getattr(signal, "SIGHUP", None)
    if hang_up and signal.getsignal(hang_up) == signal.SIG_DFL:  # not under nohup
        numbers.append(hang_up)
    for number in numbers:
        signal.signal(number, signal.default_int_handler)


def _about(tape: "Tape | None") -> str:
    if tape is None:
        return "Its ADC is silent: name its run, or a recording with --play."
    played_s = tape.fitted().seconds
    part = f"the first {played_s:.0f} s of " if played_s < tape.seconds else ""
    kind = "simulated" if tape.simulated else "recorded"
    return (
        f"Its ADC plays {part}{tape.seconds:.0f} s of {kind} EMG at {tape.rate_hz:g} Hz, in a loop."
    )
