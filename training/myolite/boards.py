"""boards.yaml: the one place that knows a board."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveInt,
    PrivateAttr,
    field_validator,
    model_validator,
)

from myolite.config import Settings, read_yaml, suggest, validate
from myolite.errors import MyoliteError
from myolite.formats import refuse_later
from myolite.resources import BOARDS_FILE

FORMAT = 1
BOARDS_VARIABLE = "MYOLITE_BOARDS"

# These go into platformio.ini and C, so each is one line of plain characters.
_Word = Annotated[str, Field(pattern=r"^[\w@^~=<>.,/:#+-]+$")]
_Flag = Annotated[str, Field(pattern=r"^-[ -:<-~]+$")]
_UsbId = Annotated[str, Field(pattern=r"^[0-9a-fA-F]{4}:[0-9a-fA-F]{4}$")]
_Pin = Annotated[str, BeforeValidator(str), Field(pattern=r"^(0|[1-9]\d?|[A-Z][A-Z0-9_]*)$")]

Chip = Literal["internal", "ads1299", "ads1292"]

# As firmware/src/drivers/ads.h has them.
ADS_INPUTS = {"ads1299": 8, "ads1292": 2}
ADS_MAX_CHIPS = 2
ADS_RATES_HZ = (250, 500, 1000, 2000)
ADS_BITS = 15

_SAADC_CHANNELS = 8
_SAADC_CONVERSIONS_PER_S = 80_000  # with the acquisition time that the firmware sets


class Spi(Settings):
    """The pins of an external ADC, besides the board's own SCK, MOSI and MISO."""

    select: tuple[_Pin, ...] = Field(min_length=1, max_length=ADS_MAX_CHIPS)
    ready: _Pin
    start: _Pin

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({*self.select, self.ready, self.start}) < len(self.select) + 2:
            raise ValueError("Give each pin once")
        return self


class Adc(Settings):
    """pins: as Arduino names them, in channel order. max_samples_per_s: all channels together.

    With an external `chip`, only `spi` counts.
    """

    pins: tuple[str, ...] = Field(min_length=1)
    bits: Literal[8, 10, 12]
    sensor: Literal["raw", "envelope"]
    max_rate_hz: PositiveInt
    max_samples_per_s: PositiveInt
    chip: Chip = "internal"
    spi: Spi | None = None

    @property
    def external(self) -> bool:
        return self.chip != "internal"

    @property
    def inputs(self) -> int:
        if self.external:
            return ADS_INPUTS[self.chip] * len(self.spi.select) if self.spi else 0
        return len(self.pins)

    @property
    def count_bits(self) -> int:
        """Of the counts that the firmware gives."""
        return ADS_BITS if self.external else self.bits

    @property
    def envelope(self) -> bool:
        return self.sensor == "envelope" and not self.external

    @field_validator("pins", mode="before")
    @classmethod
    def _pin_names(cls, pins: Any) -> Any:
        if not isinstance(pins, list | tuple):
            return pins
        names = tuple(map(str, pins))
        if not all(re.fullmatch(r"A?(0|[1-9]\d?)", name) for name in names):
            raise ValueError("A pin is a number, or a name such as A0")
        if len(set(names)) < len(names):
            raise ValueError("Give each pin once")
        return names


class Board(Settings):
    """family: the folder under firmware/src/boards that drives it."""

    title: str
    family: Literal["nano33ble", "esp32", "emulator"]
    platform: _Word | None = None
    platformio_board: _Word | None = None
    build_flags: tuple[_Flag, ...] = ()
    clock_hz: PositiveInt
    flash_bytes: PositiveInt
    ram_bytes: PositiveInt
    reserved_flash_bytes: NonNegativeInt
    reserved_ram_bytes: NonNegativeInt
    baud: int = Field(ge=9600)
    usb_ids: tuple[_UsbId, ...] = ()
    led_pin: _Pin = "LED_BUILTIN"
    button_pin: _Pin = "4"
    adc: Adc | None = None
    _signal: tuple[float, int, int | None] | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.family != "emulator" and not (self.platform and self.platformio_board and self.adc):
            raise ValueError("A real board needs platform, platformio_board and adc")
        if self.family == "emulator" and self.adc:
            raise ValueError("The emulator has no adc; it plays recordings")
        if self.flash_budget_bytes <= 0 or self.ram_bytes <= self.reserved_ram_bytes:
            raise ValueError("What is reserved must be less than flash_bytes and ram_bytes")
        if self.adc and self.adc.external and not self.adc.spi:
            raise ValueError(f"An {self.adc.chip} needs adc.spi, with select, ready and start")
        if self.family == "nano33ble" and self.adc:
            if len(self.adc.pins) > _SAADC_CHANNELS:
                raise ValueError(f"This family's ADC has {_SAADC_CHANNELS} inputs")
            if self.adc.max_samples_per_s > _SAADC_CONVERSIONS_PER_S:
                raise ValueError(
                    f"This family converts {_SAADC_CONVERSIONS_PER_S} samples/s at most"
                )
        return self

    @property
    def flash_budget_bytes(self) -> int:
        return self.flash_bytes - self.reserved_flash_bytes

    @property
    def ram_budget_bytes(self) -> int:
        """For the signal given to Boards.at, or else for the largest that the board samples."""
        if self._signal:
            buffers = signal_ram_bytes(*self._signal)
        else:
            buffers = max((signal_ram_bytes(*s) for s in self._fastest_signals()), default=0)
        return max(self.ram_bytes - self.reserved_ram_bytes - buffers, 0)

    def _fastest_signals(self) -> list[tuple[float, int]]:
        if not (adc := self.adc):
            return []
        if adc.external:
            return [(ADS_RATES_HZ[-1], adc.inputs)]
        counts = range(1, adc.inputs + 1)
        return [(min(adc.max_rate_hz, adc.max_samples_per_s / n), n) for n in counts]


def signal_ram_bytes(rate_hz: float, channels: int, lesson_bytes: int | None = None) -> int:
    """The firmware's buffers that grow with the signal. A test holds this to the real sizes.

    lesson_bytes: of the largest lesson; by default, a usual network's.
    """
    if lesson_bytes is None:
        lesson_bytes = 2100 + 110 * channels
    queued = next((n for n in (128, 256, 512, 2048) if rate_hz // 4 <= n), 32768)
    queue = queued * (2 * channels + 4)
    hum_filter = channels * (0.625 * rate_hz + 200) + 0.8 * rate_hz
    teaching = 3 * lesson_bytes + 200 * channels  # in use, the draft, and one for the flash
    return round(queue + hum_filter + teaching)


class _File(Settings):
    format: Literal[1]
    default: str
    boards: dict[str, Board]


@dataclass(frozen=True)
class Boards:
    """A board's name is also its PlatformIO environment's."""

    boards: dict[str, Board]
    default: str

    def named(self, name: str | None) -> Board:
        """The default board for None."""
        name = self.default if name is None else name
        if name not in self.boards:
            raise MyoliteError(f"there is no board '{name}'.", suggest(name, self.boards))
        return self.boards[name]

    def at(self, rate_hz: float, channels: int, lesson_bytes: int | None = None) -> "Boards":
        """The same boards, with RAM budgets for this signal."""
        boards = {name: board.model_copy() for name, board in self.boards.items()}
        for board in boards.values():
            board._signal = (rate_hz, channels, lesson_bytes)
        return Boards(boards, self.default)

    def with_chip(self, chip: Chip) -> "Boards":
        """The same boards, each sampling with this ADC."""
        boards = {
            name: board.model_copy(update={"adc": board.adc.model_copy(update={"chip": chip})})
            for name, board in self.boards.items()
            if board.adc
        }
        return Boards(self.boards | boards, self.default)


def load_boards(path: str | Path | None = None) -> Boards:
    """The shipped boards, with those of `path` or else of $MYOLITE_BOARDS laid over them."""
    path = path or os.environ.get(BOARDS_VARIABLE)
    merged: dict[str, Any] = {"boards": {}}
    for file in [BOARDS_FILE, *([Path(path)] if path else [])]:
        merged = _laid_over(merged, read_yaml(file), file)
        parsed = validate(_File, merged, str(file))
        if parsed.default not in parsed.boards:
            raise MyoliteError(
                f"{file}: the default board '{parsed.default}' has no entry.",
                suggest(parsed.default, parsed.boards),
            )
    return Boards(parsed.boards, parsed.default)


def _laid_over(known: dict[str, Any], values: dict[str, Any], file: Path) -> dict[str, Any]:
    """An entry starts from the board that it is `like`, or else from the one of its own name."""
    if isinstance(version := values.get("format"), int):
        refuse_later(file, version, FORMAT)
    entries = values.get("boards") or {}
    if not isinstance(entries, dict):
        raise MyoliteError(f"{file}: 'boards' does not hold entries.", "Write 'name:' for each.")
    boards = dict(known["boards"])
    for name, entry in entries.items():
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,22}", str(name)) or name.endswith("_compiled"):
            raise MyoliteError(
                f"{file}: '{name}' cannot name a board.",
                "Use up to 23 of a-z, 0-9 and _, starting with a letter, not ending in _compiled.",
            )
        if isinstance(entry, dict) and "like" in entry:
            like = str(entry.pop("like"))
            if like not in boards:
                raise MyoliteError(
                    f"{file}: '{name}' is like '{like}', but no board above has that name.",
                    suggest(like, boards),
                )
            entry = _merged({**boards[like], "title": name}, entry)
        elif isinstance(entry, dict):
            _refuse_mistyped_like(entry, name, file)
            entry = _merged(boards.get(name), entry)
        boards[name] = entry
    inherited = {"default": known["default"]} if "default" in known else {}
    return {**inherited, **values, "boards": boards}


def _refuse_mistyped_like(entry: dict[str, Any], name: str, file: Path) -> None:
    """`like` is gone by the time of validation, which therefore could not suggest it."""
    for key in entry:
        if key not in Board.model_fields:
            raise MyoliteError(
                f"{file} has the unknown key 'boards.{name}.{key}'.",
                suggest(str(key), ["like", *Board.model_fields]),
            )


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
