"""The firmware's core as a library, so that a test decides when each sample and byte comes."""

import ctypes
import itertools
import shutil
from collections import namedtuple
from enum import IntEnum
from pathlib import Path

import numpy as np
from myolite.device.build import compile_program
from myolite.device.link import Link
from myolite.device.rig import FLASH_BYTES

EngineFault = IntEnum(
    "EngineFault", "WORKING INIT_FAILS RUN_FAILS RUN_IS_WRONG PUSH_FAILS PUSH_IS_WRONG", start=0
)
Gesture = namedtuple("Gesture", "index name confidence changed fault")


class _Gesture(ctypes.Structure):
    _fields_ = (
        ("index", ctypes.c_int),
        ("name", ctypes.c_char_p),
        ("confidence", ctypes.c_uint8),
        ("changed", ctypes.c_bool),
        ("fault", ctypes.c_bool),
        ("strength", ctypes.c_uint8),
    )


_NUMBERS = itertools.count()
_Move = ctypes.CFUNCTYPE(ctypes.c_size_t, ctypes.c_void_p, ctypes.c_size_t)
_Take = ctypes.CFUNCTYPE(None, ctypes.POINTER(_Gesture))


def build_library(source):
    files = [*source.glob("core/*.c"), *source.glob("model/*.c"), Path(__file__).with_suffix(".c")]
    flags = ["-O0", "-Werror", "-shared", "-fPIC", f"-I{source}"]
    return compile_program("host", files, source.parent / "board.so", flags)


class FakeBoard:
    """Also its own serial port. `gestures` has each call of on_gesture()."""

    is_open = True

    def __init__(self, library, folder):
        # A copy has static memory of its own.
        self.c = ctypes.CDLL(shutil.copy(library, folder / f"board-{next(_NUMBERS)}.so"))
        self.c.myo_app_poll.restype = ctypes.c_bool
        self.c.myolite_class_name.restype = ctypes.c_char_p
        self.flash = (ctypes.c_uint8 * FLASH_BYTES).in_dll(self.c, "flash")
        self._library, self._folder = library, folder
        self.gestures, self.strengths = [], []
        self.on_gesture = lambda: None
        self.port_blocked = False
        self._to_board, self.to_host = bytearray(), bytearray()
        self._callbacks = {
            "read_port": _Move(self._read_port),
            "write_port": _Move(self._write_port),
            "take_gesture": _Take(self._take_gesture),
        }
        for name, callback in self._callbacks.items():
            address = ctypes.cast(callback, ctypes.c_void_p).value
            ctypes.c_void_p.in_dll(self.c, name).value = address

    def start(self, with_flash=True):
        self.c.start(with_flash)
        return self

    def rebooted(self, library=None):
        """Another board, started with this one's flash."""
        other = FakeBoard(library or self._library, self._folder)
        other.flash[:] = self.flash
        return other.start()

    def variable(self, name):
        return ctypes.c_int.in_dll(self.c, name)

    def connect(self):
        return Link(self, "fake")

    def break_engine(self, fault):
        self.variable("engine_fault").value = fault

    def wait(self, ms):
        ctypes.c_uint32.in_dll(self.c, "millis").value += ms
        self.poll()

    def poll(self):
        while self.c.myo_app_poll():
            pass

    def sample(self, samples, polling=True):
        for sample in np.ascontiguousarray(samples, np.int16):
            self.c.myo_samples_put(sample.tobytes())
            if polling:
                self.poll()

    @property
    def in_waiting(self):
        return len(self.to_host)

    def write(self, sent):
        self._to_board += sent
        self.poll()

    def read(self, count):
        taken, self.to_host = self.to_host[:count], self.to_host[count:]
        return bytes(taken)

    def close(self):
        pass

    def _read_port(self, address, capacity):
        taken, self._to_board = bytes(self._to_board[:capacity]), self._to_board[capacity:]
        ctypes.memmove(address, taken, len(taken))
        return len(taken)

    def _write_port(self, address, count):
        if self.port_blocked:
            return 0
        self.to_host += ctypes.string_at(address, count)
        return count

    def _take_gesture(self, pointer):
        given = pointer.contents
        name = given.name.decode()
        self.gestures.append(
            Gesture(given.index, name, given.confidence, given.changed, given.fault)
        )
        self.strengths.append(given.strength)
        self.on_gesture()
