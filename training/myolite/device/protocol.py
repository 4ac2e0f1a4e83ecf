"""The messages of docs/protocol.md. Their numbers are read from the firmware's own header."""

import re
import struct
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from myolite.resources import FIRMWARE_DIR
from myolite.signal.decision import NO_GESTURE, State


def header_constants(header: Path) -> dict[str, int]:
    """Each `#define MYO_NAME integer` and `MYOLITE_NAME = integer` of a C header, by NAME."""
    text = header.read_text("utf-8")
    found = re.findall(r"^#define MYO_(\w+) (\d\w*)$", text, re.MULTILINE)
    found += re.findall(r"^ +MYOLITE_(\w+) = (\d+)", text, re.MULTILINE)
    return {name: int(value, 0) for name, value in found}


_C = header_constants(FIRMWARE_DIR / "src" / "core" / "protocol.h")
_OUTCOMES = header_constants(FIRMWARE_DIR / "src" / "Myolite.h")


def _names(prefix: str) -> dict[int, str]:
    return {
        value: name.removeprefix(prefix).lower().replace("_", " ")
        for name, value in _C.items()
        if name.startswith(prefix)
    }


VERSION = _C["PROTOCOL_VERSION"]
MAX_REQUEST_BYTES = _C["MAX_REQUEST_BYTES"]
MAX_REPLY_BYTES = _C["MAX_REPLY_BYTES"]
MAX_NAME_BYTES = _C["MAX_NAME_BYTES"]
LESSON_PART_BYTES = _C["LESSON_PART_BYTES"]
REPLY_BIT = _C["REPLY_BIT"]
LISTEN_SAMPLES = _C["LISTEN_SAMPLES"]
LISTEN_DECISIONS = _C["LISTEN_DECISIONS"]
CLOCK_UNITS = _names("CLOCK_")
SENSORS = _names("SENSOR_")
ORIGINS = _names("ORIGIN_")
STORAGES = _names("STORAGE_")
ADC_FAULTS = _names("ADC_FAULT_")
STATES = {state.value: state.name.lower() for state in State} | _names("STATE_")

Origin = Literal["device", "emulated", "simulated"]


class Kind(IntEnum):
    HELLO = _C["KIND_HELLO"]
    CLASS_NAME = _C["KIND_CLASS_NAME"]
    WINDOW = _C["KIND_WINDOW"]
    STREAM = _C["KIND_STREAM"]
    LISTEN = _C["KIND_LISTEN"]
    STATUS = _C["KIND_STATUS"]
    CUE = _C["KIND_CUE"]
    HEALTH = _C["KIND_HEALTH"]
    READ_LESSON = _C["KIND_READ_LESSON"]
    WRITE_LESSON = _C["KIND_WRITE_LESSON"]
    TEACH = _C["KIND_TEACH"]
    TAKE = _C["KIND_TAKE"]
    FILTERED_WINDOW = _C["KIND_FILTERED_WINDOW"]
    REFUSED = _C["KIND_REFUSED"]
    DAMAGED = _C["KIND_DAMAGED"]
    SAMPLES = _C["KIND_SAMPLES"]
    DECISION = _C["KIND_DECISION"]


class Refusal(IntEnum):
    UNKNOWN_KIND = _C["REFUSAL_UNKNOWN_KIND"]
    MALFORMED = _C["REFUSAL_MALFORMED"]
    OUT_OF_STEP = _C["REFUSAL_OUT_OF_STEP"]
    NO_MODEL = _C["REFUSAL_NO_MODEL"]
    ENGINE_FAULT = _C["REFUSAL_ENGINE_FAULT"]
    NO_SUCH_CUE = _C["REFUSAL_NO_SUCH_CUE"]
    NO_HEAD = _C["REFUSAL_NO_HEAD"]


class Step(IntEnum):
    OPEN = _C["STEP_OPEN"]
    TAKE = _C["STEP_TAKE"]
    OUTCOME = _C["STEP_OUTCOME"]
    KEEP = _C["STEP_KEEP"]
    DISCARD = _C["STEP_DISCARD"]
    FORGET = _C["STEP_FORGET"]
    TEST_STORAGE = _C["STEP_TEST_STORAGE"]


class Outcome(IntEnum):
    OK = _OUTCOMES["OK"]
    BUSY = _OUTCOMES["BUSY"]
    NOT_STORED = _OUTCOMES["NOT_STORED"]
    CANNOT_LEARN = _OUTCOMES["CANNOT_LEARN"]
    MALFORMED = _OUTCOMES["MALFORMED"]
    TOO_MANY_CLASSES = _OUTCOMES["TOO_MANY_CLASSES"]
    EMPTY_TAKE = _OUTCOMES["EMPTY_TAKE"]
    RAILED_TAKE = _OUTCOMES["RAILED_TAKE"]
    INTERRUPTED = _OUTCOMES["INTERRUPTED"]
    FLASH_FAILED = _OUTCOMES["FLASH_FAILED"]
    OTHER_MODEL = _OUTCOMES["OTHER_MODEL"]
    LATER_VERSION = _OUTCOMES["LATER_VERSION"]


class SelfTest(IntEnum):
    NO_MODEL = _C["SELF_TEST_NO_MODEL"]
    PASSED = _C["SELF_TEST_PASSED"]
    ENGINE_FAULT = _C["SELF_TEST_ENGINE_FAULT"]
    WRONG_SCORES = _C["SELF_TEST_WRONG_SCORES"]


SELF_TEST_FAILURES = {
    SelfTest.ENGINE_FAULT: "failed its self-test: the engine could not run the model",
    SelfTest.WRONG_SCORES: "failed its self-test: the golden window gave wrong scores",
}


@dataclass(frozen=True)
class DeviceInfo:
    """What the firmware says it is. With no model, the fields from `engine` on are empty or 0.

    adc_bits: 0 when unknown. clock_unit: "us" or "instructions". sensor: "raw" or "envelope".
    model_sha256: of the model that was flashed. has_lesson: it has been taught since, and
    `classes` and `outputs` are the lesson's.
    """

    board: str
    self_test: SelfTest
    clock_unit: str
    sensor: str
    origin: Origin
    adc_bits: int
    channels: int
    rate_hz: float
    engine: str
    window_samples: int
    hop_samples: int
    classes: int
    outputs: int
    model_bytes: int
    engine_ram_bytes: int
    model_sha256: str
    has_lesson: bool = False

    @property
    def has_model(self) -> bool:
        return self.self_test != SelfTest.NO_MODEL


@dataclass(frozen=True)
class Status:
    """Counts since boot. Lost samples never reached the core; unsent ones never left it."""

    listening: int
    samples: int
    lost_samples: int
    unsent_samples: int
    damaged_frames: int


@dataclass(frozen=True)
class Health:
    """free_stack_bytes: the least since boot, or None when the board cannot tell.
    hop_time: of the slowest live hop while a host listened, since the last report, in the clock's
    unit; 0 when there was none. storage: "none", "ready", or "faulty" after a write that failed.
    adc_fault: empty, or what is wrong with an external ADC.
    foreign_lesson: the flash holds a lesson for another model, which is not used.
    """

    free_stack_bytes: int | None
    hop_time: int
    storage: str
    adc_fault: str
    teachable: bool
    has_lesson: bool
    foreign_lesson: bool


@dataclass(frozen=True)
class Samples:
    """values: (n, channels) counts. first: the number of the first; a jump means a loss."""

    first: int
    values: NDArray[np.int16]


@dataclass(frozen=True)
class Decision:
    """Made on the samples before number `end`. confidence: in 256ths.

    strength: in 128ths of the strongest taught effort; None from firmware that gives none.
    """

    end: int
    gesture: int
    confidence: int
    state: int
    lost_samples: int
    strength: int | None = None

    @property
    def state_name(self) -> str:
        return STATES.get(self.state, f"state {self.state}")


@dataclass(frozen=True)
class Result:
    """The answer to samples from the host. Times are in the device's clock unit.

    scores: (outputs,) int8. A lone window has no verdict, so its last four fields mean nothing.
    """

    scores: NDArray[np.int8]
    frontend_time: int
    engine_time: int
    round_trip_s: float
    gesture: int = NO_GESTURE
    confidence: int = 0
    state: int = 0
    strength: int | None = None


def cue_bytes(name: str) -> bytes:
    """A class name as a cue and a tape hold it: in any letter case, and cut to fit."""
    return name.casefold().encode(errors="replace")[: _C["MAX_NAME_BYTES"] - 1]


# The parsers raise one of these on a payload that is not the protocol's.
MALFORMED = (struct.error, ValueError, KeyError)

_HELLO = struct.Struct("<x5BHIIIHHII32s")
_DECISION = struct.Struct("<IhBBI")


def parse_info(payload: bytes) -> DeviceInfo:
    test, clock, sensor, origin, bits, channels, millihz, *sizes, sha = _HELLO.unpack_from(payload)
    window_samples, hop_samples, classes, outputs, model_bytes, ram_bytes = sizes
    board, engine, later = payload[_HELLO.size :].split(b"\0", 2)
    has_lesson = bool(_later_byte(later, 0))
    if has_lesson:
        (sha,) = struct.unpack_from("32s", later, 1)
    has_model = test != SelfTest.NO_MODEL
    if not (channels and millihz) or (has_model and not (window_samples and hop_samples)):
        raise ValueError("a size is zero")
    return DeviceInfo(
        parse_text(board),
        SelfTest(test),
        CLOCK_UNITS[clock],
        SENSORS[sensor],
        ORIGINS[origin],  # type: ignore[arg-type]
        bits,
        channels,
        millihz / 1000,
        parse_text(engine),
        window_samples,
        hop_samples,
        classes,
        outputs,
        model_bytes,
        ram_bytes,
        sha.hex() if has_model else "",
        has_lesson,
    )


def parse_text(payload: bytes) -> str:
    """Safe to print: a device's text never reaches the terminal as control codes."""
    text = payload.decode("utf-8", "replace")
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", text)


def parse_status(payload: bytes) -> Status:
    return Status(*struct.unpack_from("<B4I", payload))


def parse_samples(payload: bytes, channels: int) -> Samples:
    (first,) = struct.unpack_from("<I", payload)
    values = np.frombuffer(payload, "<i2", offset=4).reshape(-1, channels)
    return Samples(first, values.astype(np.int16))


def parse_decision(payload: bytes) -> Decision:
    end, gesture, confidence, state, lost = _DECISION.unpack_from(payload)
    return Decision(end, gesture, confidence, state, lost, _later_byte(payload, _DECISION.size))


def parse_health(payload: bytes) -> Health:
    stack, hop_time, storage, fault, holds = struct.unpack_from("<2I3B", payload)
    return Health(
        None if stack == _C["UNKNOWN_STACK"] else stack,
        hop_time,
        STORAGES[storage],
        ADC_FAULTS.get(fault, f"fault {fault}") if fault else "",
        teachable=holds != _C["HOLDS_NO_HEAD"],
        has_lesson=holds == _C["HOLDS_TAUGHT"],
        foreign_lesson=holds == _C["HOLDS_FOREIGN"],
    )


def parse_result(kind: Kind, payload: bytes, outputs: int, round_trip_s: float) -> Result:
    head = struct.Struct("<IIhBB" if kind == Kind.STREAM else "<II")
    frontend_time, engine_time, *verdict = head.unpack_from(payload)
    scores = np.frombuffer(payload, np.int8, 0 if kind == Kind.TAKE else outputs, head.size)
    if verdict:
        verdict.append(_later_byte(payload, head.size + outputs))
    return Result(scores, frontend_time, engine_time, round_trip_s, *verdict)


def _later_byte(payload: bytes, at: int) -> int | None:
    """Fields are only ever added at a message's end, so earlier firmware stops short of them."""
    return payload[at] if at < len(payload) else None
