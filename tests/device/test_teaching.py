"""A device that is sent a lesson, learns one, keeps it and forgets it."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from device.faulty_wire import FaultyWire
from myolite.device import protocol
from myolite.device.bench import bench
from myolite.device.coach import learn_from_wearer
from myolite.device.emulator import start_firmware
from myolite.device.framing import Frame, Parser, encode
from myolite.device.link import Link, LinkLost, connect
from myolite.device.protocol import Decision, Kind, Outcome
from myolite.device.rig import Rig
from myolite.device.teaching import (
    forget_lesson,
    learn_from_samples,
    read_lesson,
    send_lesson,
    storage_works,
    teaching,
)
from myolite.errors import MyoliteError
from myolite.steps.taught_run import Take
from myolite.steps.teach import learn, save_lesson, teachable

TAKE_MS = 1000


@pytest.fixture(scope="module")
def takes(run, tape):
    """A take of each class, where the last has a new name."""
    count = int(TAKE_MS * run.rate_hz / 1000)
    names = [*run.classes[:-1], "wave"]
    return [(name, tape.samples[tape.labels == k][:count]) for k, name in enumerate(names)]


@pytest.fixture(scope="module")
def lesson(run):
    """The run's own, with two gestures' names swapped and a class more."""
    own = run.quantized().lesson
    first, second, *others = own.gestures
    swapped = (replace(first, name=second.name), replace(second, name=first.name))
    added = replace(first, name="wave", embedding=first.embedding[::-1])
    return replace(own, gestures=(*swapped, *others, added)).to_bytes()


def learn_by_itself(board, takes):
    for name, samples in takes:
        assert board.c.myolite_teach(name.encode(), TAKE_MS) == Outcome.OK
        board.sample(samples[:-1])
        assert board.c.myolite_take_status() == board.c.myolite_keep() == Outcome.BUSY
        board.sample(samples[-1:])
        assert board.c.myolite_take_status() == Outcome.OK
        board.sample(samples)  # the wearer goes on for a while


def test_a_lesson_is_used_stored_read_back_and_forgotten(board, run, lesson):
    link = board.start().connect()
    assert read_lesson(link) == run.lesson_bytes()
    assert send_lesson(link, lesson)

    again = board.rebooted()
    for taught in (link, again.connect()):
        assert read_lesson(taught) == lesson
        assert taught.info.has_lesson and taught.health().has_lesson
        assert taught.info.model_sha256 == run.model_sha256()
        assert taught.info.outputs == len(run.classes) + 1
        assert taught.class_names() == (*run.classes[1::-1], *run.classes[2:], "wave")
    with pytest.raises(MyoliteError, match="holds a lesson"):
        bench(link, run)

    forget_lesson(link)
    forget_lesson(link)
    assert board.variable("flash_writes").value == 2
    assert bench(board.rebooted().connect(), run, limit=20)["mismatches"] == 0


def test_the_devices_own_calls_learn_what_a_host_teaches_it(board, takes):
    fed = learn_from_samples(board.start().rebooted().connect(), takes, "rest")
    board.gestures.clear()
    learn_by_itself(board, takes)
    assert len(board.gestures) > 20
    assert {gesture.index for gesture in board.gestures} == {-1}
    assert board.c.myolite_keep() == Outcome.OK
    assert read_lesson(board.rebooted().connect()) == fed.lesson

    name, samples = takes[1]
    board.sample(samples)
    assert board.gestures[-1].name == name
    assert board.c.myolite_class_name(board.c.myolite_class_count() - 1) == b"wave"


def test_the_same_samples_give_the_desktops_lesson_and_answers(program, run, takes, tmp_path):
    recorded = [Take(name, samples) for name, samples in [*takes, (takes[1][0], takes[2][1])]]
    lesson, _ = learn(run, teachable(run), recorded)
    taught = save_lesson(run, teachable(run), lesson, recorded, tmp_path / "run", "takes", True)
    with start_firmware(*program) as board, connect(board.port) as link:
        learned = learn_from_samples(link, [(t.name, t.samples) for t in recorded], "rest")
        assert learned.lesson == taught.lesson_bytes()
        board.reset()
        for stream in (False, True):
            assert bench(link, taught, stream, 100)["mismatches"] == 0


def test_discarded_takes_change_nothing(board, run, takes):
    link = board.start().connect()
    link.listen(decisions=True)
    learn_by_itself(board, takes[:2])
    assert link.read(0)[-1].state_name == "learning"
    with pytest.raises(MyoliteError, match="taught by its own code"):
        forget_lesson(link)
    board.c.myolite_teach(b"cut short", TAKE_MS)
    board.sample(takes[0][1][:100])
    board.c.myolite_discard()
    assert board.c.myolite_keep() == Outcome.EMPTY_TAKE
    board.sample(takes[1][1])
    assert board.gestures[-1].name == takes[1][0]
    assert read_lesson(link) == run.lesson_bytes()


def test_the_calls_may_come_from_on_gesture(board, takes):
    def step():
        status = board.c.myolite_take_status()
        if status == Outcome.OK:
            board.on_gesture = lambda: None
            outcomes.append(board.c.myolite_keep())
        elif status != Outcome.BUSY:
            outcomes.append(board.c.myolite_teach(b"wave", TAKE_MS))

    outcomes, board.on_gesture = [], step
    board.start().sample(np.tile(takes[-1][1], (3, 1)))
    assert outcomes == [Outcome.OK, Outcome.OK]
    assert board.connect().class_names()[-1] == "wave"


@pytest.mark.parametrize("trouble", ["flat", "railed", "lost", "silent", "adc", "host"])
def test_a_bad_take_is_refused_and_left_out(board, takes, trouble):
    wanted = learn_from_samples(board.start().rebooted().connect(), takes[:1]).lesson
    link, samples = board.connect(), takes[1][1].copy()
    learn_by_itself(board, takes[:1])
    if trouble == "flat":
        samples[:] = 2048
    elif trouble == "railed":
        samples[:, 0] = 4095
    board.c.myolite_teach(b"bad", TAKE_MS)
    board.sample(samples[:300])
    if trouble == "lost":
        board.c.myo_samples_missed(1)
    elif trouble == "silent":
        board.wait(1000)
    elif trouble == "adc":
        board.c.myo_samples_fault(1)
    elif trouble == "host":
        link.stream(samples)
    board.sample(samples[300:])
    causes = {"flat": (Outcome.EMPTY_TAKE, Outcome.RAILED_TAKE), "railed": (Outcome.RAILED_TAKE,)}
    assert board.c.myolite_take_status() in causes.get(trouble, (Outcome.INTERRUPTED,))
    assert board.c.myolite_keep() == Outcome.OK
    assert read_lesson(link) == wanted


@pytest.mark.parametrize(
    ("name", "duration_ms", "outcome"),
    [
        (None, TAKE_MS, Outcome.MALFORMED),
        (b"", TAKE_MS, Outcome.MALFORMED),
        (b"x" * 65, TAKE_MS, Outcome.MALFORMED),
        (b"fist", 2**31 - 1, Outcome.MALFORMED),
        (b"fist", 0, Outcome.EMPTY_TAKE),
    ],
)
def test_a_take_that_cannot_begin_does_not_silence_it(board, takes, name, duration_ms, outcome):
    assert board.start().c.myolite_teach(name, duration_ms) == outcome
    assert board.c.myolite_take_status() == outcome
    board.sample(takes[1][1])
    assert board.gestures[-1].name == takes[1][0]


def test_a_refused_lesson_leaves_the_old_one(board, run, lesson, takes):
    link = board.start().connect()
    send_lesson(link, lesson)
    own = run.quantized().lesson
    refused = {
        "another model": replace(own, network="00" * 8).to_bytes(),
        "older than": b"\x63" + lesson[1:],
        "damaged": lesson[:-2],
        "no room": replace(own, gestures=own.gestures * 20).to_bytes(),
    }
    for message, wrong in refused.items():
        with pytest.raises(MyoliteError, match=message):
            send_lesson(link, wrong)
    with pytest.raises(MyoliteError, match="empty take"):
        learn_from_samples(link, [takes[0], ("short", takes[1][1][:10])])
    assert read_lesson(link) == read_lesson(board.rebooted().connect()) == lesson


def test_a_write_that_stops_anywhere_leaves_a_whole_lesson(board, run, lesson, takes):
    """failing_flash.c tries every byte. This checks that the lesson in use follows the flash."""
    link = board.start().connect()
    old = learn_from_samples(link, takes).lesson
    for stop in range(0, 2 * len(lesson), 301):
        board.variable("flash_bytes_left").value = stop
        with pytest.raises(MyoliteError, match="could not write to its flash"):
            send_lesson(link, lesson)
        assert read_lesson(link) == read_lesson(board.rebooted().connect()) == old
    assert (link.health().storage, storage_works(link)) == ("faulty", False)
    board.variable("flash_bytes_left").value = -1
    assert storage_works(link)
    assert read_lesson(board.rebooted().connect()) == old


def test_a_board_with_no_storage_has_its_lesson_until_a_reset(board, lesson):
    link = board.start(with_flash=False).connect()
    assert not send_lesson(link, lesson)
    assert (read_lesson(link), storage_works(link)) == (lesson, False)
    forget_lesson(link)
    assert not link.info.has_lesson


def test_a_host_that_goes_away_leaves_no_half_lesson(board, run, takes):
    link = board.start().connect()
    with teaching(link) as session:
        session.feed(takes[0][0], False, takes[0][1])
        board.wait(9000)
        board.sample(takes[1][1])
        assert board.gestures[-1].index == -1
        assert board.c.myolite_teach(b"fist", TAKE_MS) == Outcome.BUSY
        board.wait(2000)
        board.sample(takes[1][1])
        assert board.gestures[-1].name == takes[1][0]
        with pytest.raises(LinkLost, match="while it was taught"):
            session.keep()
    assert read_lesson(link) == run.lesson_bytes()


def test_a_late_copy_of_a_request_drops_no_take(board, takes):
    wanted = learn_from_samples(board.start().rebooted().connect(), takes[:2]).lesson
    wire = FaultyWire(board)
    with teaching(Link(wire, "fake")) as session:
        opening = wire.written[-1]
        session.feed(takes[0][0], False, takes[0][1])
        board.write(opening)
        session.feed(takes[1][0], False, takes[1][1])
        assert session.keep().lesson == wanted


def test_lessons_cross_a_wire_that_damages_frames(board, lesson, takes, monkeypatch):
    monkeypatch.setattr("myolite.device.exchange._SHORTEST_WAIT_S", 0.001)
    wanted = learn_from_samples(board.start().rebooted().connect(), takes).lesson
    wire = FaultyWire(board)
    link = Link(wire, "fake")
    wire.share = 1 / 5
    assert learn_from_samples(link, takes).lesson == wanted
    send_lesson(link, lesson)
    assert read_lesson(link) == lesson
    assert board.variable("flash_writes").value == 2
    assert sum(wire.damaged.values()) > 20


def test_the_lesson_outlasts_the_emulator_and_lost_samples_are_counted(
    program, tape, lesson, tmp_path
):
    rig = Rig(tmp_path / "my flash, ä.bin")
    with start_firmware(*program, tape, rig=rig) as board, connect(board.port) as link:
        before = link.status().lost_samples
        send_lesson(link, lesson)
        assert link.status().lost_samples - before >= int(0.09 * tape.rate_hz)
    with (
        start_firmware(*program, rig=replace(rig, faults=("worn-flash",))) as board,
        connect(board.port) as link,
    ):
        with pytest.raises(MyoliteError, match="may be worn"):
            forget_lesson(link)
        board.reset()
        assert read_lesson(link) == lesson


class Quiet:
    def __init__(self):
        self.prompts = []

    def show(self, prompt, levels):
        self.prompts.append((prompt.phase, prompt.take.gesture))

    def connected(self, *_):
        pass

    saved = warn = connected


def test_a_wearer_who_follows_the_prompts_teaches_it(source, board, run, tape):
    view, names = Quiet(), ["rest", run.classes[1]]
    with (
        start_firmware(source.parent / "firmware-host", "host", tape, speed=8) as host,
        connect(host.port) as link,
    ):
        with pytest.raises(MyoliteError, match="has no wave"):
            learn_from_wearer(link, ["wave"], "rest", view)
        learned = learn_from_wearer(link, names, "rest", view)
        link.listen(decisions=True)
        while not any(isinstance(e, Decision) and e.gesture >= 0 for e in link.read()):
            pass
    assert [name for phase, name in dict.fromkeys(view.prompts) if phase == "hold"] == names
    assert [name for name, _ in learned.takes] == names
    fed = learn_from_samples(board.start().connect(), learned.takes, "rest")
    assert fed.lesson == learned.lesson != run.lesson_bytes()


class Released:
    """A port on which the board's frames are as release 0.1 sent them."""

    def __init__(self, board):
        self._board, self._parser, self._ready = board, Parser(), bytearray()

    @property
    def in_waiting(self):
        return len(self._ready)

    def write(self, request):
        (frame,) = Parser().push(request)
        self._board.write(encode(replace(frame, kind=0x3F)) if frame.kind > Kind.CUE else request)

    def read(self, count):
        grown = (Kind.HELLO | protocol.REPLY_BIT, Kind.STREAM | protocol.REPLY_BIT, Kind.DECISION)
        for frame in self._parser.push(self._board.read(self._board.in_waiting)):
            payload = frame.payload[:-1] if frame.kind in grown else frame.payload
            self._ready += encode(Frame(frame.kind, frame.sequence, payload))
        taken, self._ready = self._ready[:count], self._ready[count:]
        return bytes(taken)


def test_released_firmware_works_and_says_what_it_lacks(board, run, lesson):
    link = Link(Released(board.start()), "fake")
    assert bench(link, run, stream=True, limit=50)["mismatches"] == 0
    link.listen(decisions=True)
    assert (link.read(0)[0].strength, link.health()) == (None, None)
    with pytest.raises(MyoliteError, match="from an earlier myolite"):
        send_lesson(link, lesson)


def test_a_released_host_finds_each_field_where_it_was(board, run, lesson, takes):
    link = board.start().connect()
    layout = struct.Struct("<6BHIIIHHII32s")
    version, *_, classes, outputs, _, _, sha = layout.unpack_from(link.ask(Kind.HELLO))
    assert (version, classes, outputs) == (1, len(run.classes), len(run.classes))
    assert sha.hex() == run.model_sha256()
    send_lesson(link, lesson)
    assert layout.unpack_from(link.ask(Kind.HELLO))[-1] == bytes(32)  # so no model matches
