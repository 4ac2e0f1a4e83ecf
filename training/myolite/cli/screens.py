"""What record and monitor draw. Where there is no terminal to redraw, they print each change."""

from __future__ import annotations

import json
import math
import time
from collections import deque
from contextlib import nullcontext
from dataclasses import asdict
from typing import TYPE_CHECKING, Self

from rich.bar import Bar
from rich.console import Group, RenderableType
from rich.live import Live
from rich.padding import Padding
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from myolite.cli.output import out, warn

if TYPE_CHECKING:  # every command imports this module
    from myolite.device.levels import Level
    from myolite.device.monitor import Reading, Said
    from myolite.device.protocol import DeviceInfo
    from myolite.device.recorder import Prompt
    from myolite.device.session import Session, Take

_FRAME_S = 1 / 15
_WIDTH = 78
_HISTORY = 5
_ROWS = 8  # of levels; more channels go side by side
_ORIGINS = {"device": "", "emulated": ", EMULATED", "simulated": ", SIMULATED signals"}
_COLOURS = {"active": "green", "quiet": "blue", "no model": "blue", "serial only": "blue"}
_REASONS = {
    "quiet": "the arm is at rest",
    "unsure": "the model is unsure",
    "unknown": "this movement is unknown",
    "learning": "the board is learning",
    "adc fault": "the external ADC has a fault",
    "railed": "an input is railed",
    "lost samples": "samples were lost",
    "engine fault": "the model failed on the board",
    "no model": "this firmware has no model, and only records",
    "serial only": "the model was exported to be fed over serial only",
}


def describe_board(port: str, board: DeviceInfo) -> str:
    return (
        f"{board.board} on {port}: {board.channels} {board.sensor} "
        f"channel{'s' * (board.channels > 1)} at {board.rate_hz:g} Hz{_ORIGINS[board.origin]}"
    )


class _Screen:
    def __init__(self) -> None:
        self.redraws = out.is_terminal and not out.is_dumb_terminal
        self._live = Live(console=out, auto_refresh=False, transient=True)
        self._drawn = 0.0

    def __enter__(self) -> Self:
        if self.redraws:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def _warn(self, message: str) -> None:
        if self.redraws:  # through the panel's own console, which moves the panel down
            out.print(f"warning: {message}", style="yellow", soft_wrap=False)
        else:
            warn(message)

    def _is_due(self) -> bool:
        return self.redraws and time.monotonic() - self._drawn >= _FRAME_S

    def _draw(self, title: str, colour: str, *parts: RenderableType) -> None:
        panel = Panel(Group(*parts), title=Text(title), border_style=colour, padding=(0, 1))
        panel.width = min(_WIDTH, out.width)
        self._live.update(panel, refresh=True)
        self._drawn = time.monotonic()


class TeachScreen(_Screen):
    """Prompts `total` takes."""

    def __init__(self, total: int) -> None:
        super().__init__()
        self.warnings = 0
        self._total, self._done = total, 0
        self._title = ""

    def connected(self, port: str, board: DeviceInfo) -> None:
        out.print(describe_board(port, board))

    def show(self, prompt: Prompt, levels: list[Level]) -> None:
        gesture = prompt.take.gesture
        words, colour = {
            "ready": ("Get ready: relax your arm", "blue"),
            "rest": (f"Relax. Next: {gesture}", "blue"),
            "hold": (f"HOLD: {gesture}", "green"),
        }[prompt.phase]
        place = f"take {self._done + 1} of {self._total}"
        changed, self._title = self._title != place + words, place + words
        how = ", gently and then harder" * (prompt.asked is not None)
        if not self.redraws:
            if changed:
                out.print(f"[{place}] {words} ({prompt.length_s:g} s){how}")
        elif changed or self._is_due():
            banner = _banner(f"{words}{how}    {math.ceil(prompt.left_s)}", colour)
            bars = [("time left", prompt.left_s / prompt.length_s, colour), ("", 0, colour)]
            if prompt.asked is not None:
                bars[0] = ("effort asked", prompt.asked, colour)
            if prompt.made is not None:
                bars[1] = ("your effort", prompt.made, "magenta")
            self._draw(place, colour, banner, _bar_rows(bars), "", _level_rows(levels))

    def saved(self, take: Take) -> None:
        self._done += 1
        out.print(f"Learned {take.gesture}")

    def warn(self, message: str) -> None:
        self.warnings += 1
        self._warn(message)

    def waiting(self, message: str) -> None:
        self._title = ""
        if self.redraws:
            self._draw("no board", "red", _banner("Relax, and plug the board in again", "red"))
        self._warn(message)


class RecordScreen(TeachScreen):
    """The same prompts, for takes that are saved as files."""

    def __init__(self, session: Session) -> None:
        super().__init__(len(session.takes()))
        self._session = session
        self._done = self._total - len(session.missing())

    def connected(self, port: str, board: DeviceInfo) -> None:
        super().connected(port, board)
        if self._done:
            out.print(f"Going on: {self._session.path} has {self._done} of {self._total} takes.")

    def saved(self, take: Take) -> None:
        self._done += 1
        out.print(f"Saved {take.path}")

    def checked(self, levels: list[Level]) -> None:
        out.print("The channels, after one take of each gesture:")
        _print_channels(levels)
        if self._done < self._total and any(
            level.warning or level.weak_warning for level in levels
        ):
            out.print(
                "To mend an electrode before you record more, press Ctrl-C, "
                f"delete {self._session.path}, and start again."
            )


class _Warnings:
    """Says each of a board's troubles once."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def give(self, reading: Reading) -> None:
        for trouble, warning in _troubles(reading).items():
            if trouble not in self._said:
                self._said.add(trouble)
                warn(warning)


class JsonLines(nullcontext[None]):
    """For another program, which gets each decision at once."""

    def __init__(self) -> None:
        super().__init__()
        self._warnings = _Warnings()

    def show(self, reading: Reading) -> None:
        for said in reading.said:
            print(json.dumps(asdict(said) | {"time_s": round(said.time_s, 4)}), flush=True)
        self._warnings.give(reading)

    def sum_up(self) -> None:
        pass


class MonitorScreen(_Screen):
    """`held` counts the seconds for which each gesture was the decision."""

    def __init__(self) -> None:
        from myolite.device.monitor import Said

        super().__init__()
        self.held: dict[str, float] = {}
        self._last = Said(0, "", 0, "starting")
        self._history: deque[str] = deque(maxlen=_HISTORY)
        self._warnings = _Warnings()
        self._reading: Reading | None = None
        self._second = 0

    def show(self, reading: Reading) -> None:
        self._reading = reading
        for said in reading.said:
            self._follow(said)
        if not self.redraws:
            self._print_levels(reading)
            self._warnings.give(reading)
        elif self._is_due():
            last = self._last
            colour = _COLOURS.get(last.state, "yellow")
            bars = [(f"confidence {last.confidence:4.0%}", last.confidence, colour)]
            if last.strength is not None:
                bars.append((f"strength   {last.strength:4.2f}", last.strength, "magenta"))
            lost = f", {reading.lost_samples:,} samples lost" * bool(reading.lost_samples)
            self._draw(
                f"{reading.time_s:.0f} s{lost}; Ctrl-C stops",
                colour,
                _banner(_words(last), colour),
                _bar_rows(bars),
                "",
                _level_rows(reading.levels, _troubles(reading).get("unknown", "")),
                *([Text("\n".join(["", *self._history]), "dim")] if self._history else []),
            )

    def sum_up(self) -> None:
        if (reading := self._reading) and reading.levels[0].times_rest is not None:
            out.print("The channels:")
            _print_channels(reading.levels)
            self._warnings.give(reading)
            for warning in filter(None, (level.weak_warning for level in reading.levels)):
                warn(f"if you made each gesture, {warning}")
        if self.held:
            out.print("Held: " + ", ".join(f"{name} {s:.1f} s" for name, s in self.held.items()))

    def _follow(self, said: Said) -> None:
        last, self._last = self._last, said
        if last.gesture:
            self.held[last.gesture] = self.held.get(last.gesture, 0) + said.time_s - last.time_s
        if (said.gesture, said.state) == (last.gesture, last.state):
            return
        line = f"{said.time_s:8.2f} s  {_words(said)}"
        line += f"  {said.confidence:.0%}" * bool(said.gesture)
        if not self.redraws:
            out.print(line)
        elif said.gesture:
            self._history.appendleft(line)

    def _print_levels(self, reading: Reading) -> None:
        if int(reading.time_s) > self._second:
            self._second = int(reading.time_s)
            levels = "  ".join(f"{level.channel} {level.counts:.0f}" for level in reading.levels)
            strength = f"  strength {self._last.strength:.2f}" if self._last.strength else ""
            out.print(f"{reading.time_s:8.2f} s  levels: {levels}{strength}")


def _troubles(reading: Reading) -> dict[str, str]:
    from myolite.device.monitor import UNKNOWN_WARNING

    faults = {f"{each.channel} {each.fault}": each.warning for each in reading.levels if each.fault}
    return faults | ({"unknown": UNKNOWN_WARNING} if reading.mostly_unknown else {})


def _print_channels(levels: list[Level]) -> None:
    for level in levels:
        if level.times_rest is not None:
            out.print(
                f"  {level.channel:<4} rest {level.rest_counts:.0f} counts, "
                f"hum {level.hum_counts:.0f} counts, signal {level.times_rest:.1f} times rest"
            )


def _words(said: Said) -> str:
    return said.gesture or f"no gesture: {_REASONS.get(said.state, said.state)}"


def _banner(words: str, colour: str) -> Padding:
    return Padding(
        Text(words, justify="center", overflow="ellipsis"), 1, style=f"bold reverse {colour}"
    )


def _bar_rows(bars: list[tuple[str, float, str]]) -> Table:
    """Each is its words, a share from 0 to 1, and a colour."""
    grid = Table.grid(padding=(0, 1), expand=True)
    grid.add_column(no_wrap=True, min_width=12)
    grid.add_column(ratio=1)
    for words, share, colour in bars:
        grid.add_row(words, Bar(1, 0, share, color=colour))
    return grid


def _level_rows(levels: list[Level], advice: str = "") -> Group:
    rows = min(len(levels), _ROWS)
    grid = Table.grid(padding=(0, 1), expand=True)
    blocks = math.ceil(len(levels) / rows)
    for _ in range(blocks):
        grid.add_column(no_wrap=True)
        grid.add_column(ratio=1)
        grid.add_column(no_wrap=True, justify="right")
    for row in range(rows):
        cells: list[RenderableType] = []
        for level in levels[row::rows]:
            name = Text(f"{level.channel:<4} {level.counts:5.0f}", "red" if level.fault else "")
            bar = Bar(1, 0, level.share, color="red" if level.fault else "cyan")
            cells += [name, bar, _quality(level, blocks)]
        grid.add_row(*cells)
    warnings = [level.warning for level in levels] + [advice[:1].upper() + advice[1:]]
    return Group(
        grid, *(Text(text, "red", no_wrap=False, overflow="fold") for text in warnings if text)
    )


def _quality(level: Level, blocks: int) -> Text:
    """Shorter where channels stand side by side."""
    if level.times_rest is None or blocks > 2:
        return Text()
    times = f"{level.times_rest:5.1f}x"
    return Text.assemble(
        (f"hum {level.hum_counts:3.0f} ", "red" if level.fault == "humming" else ""),
        (f" signal{times} rest" if blocks == 1 else times, "yellow" if level.weak_warning else ""),
    )
