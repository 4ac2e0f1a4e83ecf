"""The link gives the right answer or a clear error, whatever happens to the wire or the board."""

import time

import numpy as np
import pytest
from device.faulty_wire import BOOT_TEXT, DAMAGE, FaultyWire
from myolite.device import protocol
from myolite.device.emulator import start_firmware
from myolite.device.exchange import Exchange
from myolite.device.framing import Frame, Parser, encode
from myolite.device.link import Link, LinkLost, connect
from myolite.device.ports import open_port
from myolite.device.protocol import Kind, Refusal, SelfTest, Step
from myolite.errors import MyoliteError
from myolite.tflite.interpreter import tolerance_steps


@pytest.fixture
def wire(host, monkeypatch):
    # Less time goes to waiting for lost frames, and needless repeats only make the test harder.
    monkeypatch.setattr("myolite.device.exchange._SHORTEST_WAIT_S", 0.001)
    with open_port(host.port)[0] as port:
        port.timeout = 0.001
        yield FaultyWire(port)


@pytest.fixture
def link(wire, host):
    with Link(wire, host.port) as opened:
        yield opened


@pytest.fixture(scope="module")
def wrong_answers(run):
    windows, expected = run.windows("test").raw(slice(None)), run.expected_outputs().astype(int)

    def count(link, total):
        numbers = np.arange(total) * 37 % len(windows)
        scores = np.array([link.infer(windows[number], filtered=True).scores for number in numbers])
        return int((np.abs(scores - expected[numbers]) > tolerance_steps()).any(axis=1).sum())

    return count


@pytest.fixture(scope="module")
def hops(run, tape):
    return tape.samples[: run.window_samples + 90 * run.hop_samples]


def meddle(wire, action, after=1):
    """After that many more requests. A window takes several, so 1 is in the middle of one."""
    wire.before[len(wire.written) + after] = action


def answers(results):
    return [(r.scores.tolist(), r.gesture, r.confidence, r.state, r.strength) for r in results]


def test_the_firmware_says_what_it_is(link, run):
    info = link.info
    assert (info.board, info.engine, info.self_test) == ("host", "compiled", SelfTest.PASSED)
    assert (info.origin, info.clock_unit, info.adc_bits) == ("simulated", "us", 12)
    assert (info.model_sha256, info.model_bytes) == (run.model_sha256(), len(run.model_bytes()))
    assert (info.channels, info.rate_hz) == (run.channels, run.rate_hz)
    assert (info.window_samples, info.hop_samples) == (run.window_samples, run.hop_samples)
    assert link.class_names() == run.classes


def test_10000_windows_are_right_with_one_frame_in_twenty_damaged(link, wire, wrong_answers):
    wire.share = 1 / 20
    assert wrong_answers(link, 10_000) == 0
    assert min(wire.damaged["request"], wire.damaged["reply"]) > len(wire.written) / 25
    print(f"{len(wire.written)} requests, {link.retries} retries, damaged {dict(wire.damaged)}")


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_stream_keeps_its_place_through_each_kind_of_damage(link, wire, hops, kind):
    clean = answers(link.stream(hops))
    wire.kinds, wire.share = [kind], 1 / 5
    assert answers(link.stream(hops)) == clean
    assert min(wire.damaged["request"], wire.damaged["reply"]) > 5


def test_boot_text_does_not_spoil_the_greeting(board, wrong_answers):
    board.start().to_host += BOOT_TEXT
    board.write(BOOT_TEXT + b"AT\r\n")  # as a modem manager sends
    assert wrong_answers(board.connect(), 3) == 0


def test_a_reset_in_the_middle_of_a_window_sends_it_again(link, wire, host, wrong_answers):
    meddle(wire, host.reset)
    assert wrong_answers(link, 5) == 0
    assert link.restarts >= 1


def test_a_reset_in_the_middle_of_a_stream_starts_it_again(link, wire, host, hops):
    clean = answers(link.stream(hops))
    meddle(wire, host.reset, after=40)
    assert answers(link.stream(hops)) == clean
    assert link.restarts >= 1


@pytest.mark.parametrize("age", [2, 3, 4])
def test_a_late_copy_of_a_request_never_splices_two_windows(board, wrong_answers, age):
    wire = FaultyWire(board.start())
    link = Link(wire, "fake")
    for after in (5, 15, 25, 35):
        meddle(wire, lambda: board.write(wire.written[-age]), after)
    assert wrong_answers(link, 20) == 0
    assert not wire.before


def test_a_host_that_stalls_in_the_middle_of_a_window_sends_it_again(board, wrong_answers):
    wire = FaultyWire(board.start())
    link = Link(wire, "fake")
    meddle(wire, lambda: board.wait(5000))
    assert wrong_answers(link, 3) == 0
    assert link.restarts == 1


def test_a_board_that_keeps_losing_its_place_is_given_up(board, wrong_answers):
    wire = FaultyWire(board.start())
    link = Link(wire, "fake")
    wire.before = {number: lambda: board.wait(5000) for number in range(100)}
    with pytest.raises(LinkLost, match="keeps resetting"):
        wrong_answers(link, 1)


def test_a_slow_board_is_soon_no_longer_asked_twice(board, monkeypatch):
    prompt_write, due = board.start().write, []
    prompt_read = board.read

    def slow_read(count):
        time.sleep(0.002)
        while due and due[0][0] < time.monotonic():
            prompt_write(due.pop(0)[1])
        return prompt_read(count)

    monkeypatch.setattr(board, "write", lambda sent: due.append((time.monotonic() + 0.15, sent)))
    monkeypatch.setattr(board, "read", slow_read)
    link = board.connect()
    for _ in range(12):
        link.status()
    assert link.retries < 8


def test_a_board_that_hangs_is_given_up(link, wire, host, wrong_answers):
    meddle(wire, host.stop)
    with pytest.raises(LinkLost, match="stopped answering"):
        wrong_answers(link, 1)


@pytest.mark.parametrize("doing", ["inferring", "listening"])
def test_an_unplug_is_named(source, wrong_answers, doing):
    with start_firmware(source.parent / "firmware-host", "host") as emulator:
        link = connect(emulator.port)
        link.listen(decisions=True)
    with link, pytest.raises(LinkLost, match="unplugged"):
        wrong_answers(link, 1) if doing == "inferring" else link.read()


def test_a_listener_learns_of_a_reset(link, host):
    link.listen(samples=True)
    host.reset()
    deadline = time.monotonic() + 60
    with pytest.raises(LinkLost, match="was reset"):
        while time.monotonic() < deadline:
            link.read()


def test_a_listener_that_stalls_on_a_real_port_gets_no_wrong_sample(source, tape):
    program = source.parent / "firmware-host"
    with start_firmware(program, "host", tape, speed=100) as host, connect(host.port) as link:
        link.listen(samples=True)
        start, batches = link.cue(""), []
        time.sleep(1)  # far more than the terminal holds
        while sum(len(batch.values) for batch in batches) < 40_000:
            batches += [batch for batch in link.read() if batch.first >= start]
    for batch in batches:
        places = (batch.first - start + np.arange(len(batch.values))) % len(tape.samples)
        assert np.array_equal(batch.values, tape.samples[places])


def test_a_cue_keeps_the_tape_in_one_class(source, tape):
    program = source.parent / "firmware-host"
    with start_firmware(program, "host", tape, speed=20) as host, connect(host.port) as link:
        assert link.cue("no such gesture") is None
        link.listen(samples=True)
        start, heard = link.cue(tape.classes[2].upper()), []
        while len(heard) < 2000:
            heard += [tuple(row) for b in link.read() if b.first >= start for row in b.values]
    assert set(heard) <= set(map(tuple, tape.samples[tape.labels == 2]))


@pytest.mark.parametrize(
    ("kind", "payload", "reason"),
    [
        (0x3F, b"", Refusal.UNKNOWN_KIND),
        (Kind.CLASS_NAME, b"\xff\xff", Refusal.MALFORMED),
        (Kind.LISTEN, b"", Refusal.MALFORMED),
        (Kind.WINDOW, b"\1\0", Refusal.MALFORMED),
        (Kind.WINDOW, b"\0\0\0", Refusal.OUT_OF_STEP),
        (Kind.CUE, b"fist", Refusal.NO_SUCH_CUE),
        (Kind.TAKE, b"\1\0\0", Refusal.OUT_OF_STEP),
        (Kind.TEACH, b"", Refusal.MALFORMED),
        (Kind.TEACH, bytes([Step.KEEP]), Refusal.OUT_OF_STEP),
        (Kind.WRITE_LESSON, b"\x09\0\4\0x", Refusal.OUT_OF_STEP),
    ],
)
def test_a_bad_request_is_refused_with_its_reason(board, kind, payload, reason):
    reply = Exchange(board.start(), "fake").ask(kind, payload)
    assert (reply.kind, reply.payload) == (Kind.REFUSED, bytes([reason]))


def test_samples_past_the_end_of_a_window_are_refused(board, run):
    exchange = Exchange(board.start(), "fake")
    for value in range(run.window_samples * run.channels - 1):
        assert exchange.ask(Kind.WINDOW, bytes([value == 0, 0, 0])).kind != Kind.REFUSED
    reply = exchange.ask(Kind.WINDOW, bytes(5))
    assert (reply.kind, reply.payload) == (Kind.REFUSED, bytes([Refusal.MALFORMED]))


def test_a_port_that_echoes_starts_no_endless_exchange(board):
    board.start().write(encode(Frame(Kind.STATUS, 1)))
    board.write(board.read(board.in_waiting))
    assert board.in_waiting == 0


@pytest.mark.parametrize(
    ("payload", "message"),
    [(bytes([protocol.VERSION + 1]), "Upgrade myolite"), (bytes([protocol.VERSION]), "no sense")],
)
def test_other_firmware_is_named(board, monkeypatch, payload, message):
    def reply(request):
        (frame,) = Parser().push(request)
        board.to_host += encode(Frame(frame.kind | protocol.REPLY_BIT, frame.sequence, payload))

    monkeypatch.setattr(board, "write", reply)
    with pytest.raises(MyoliteError, match=message):
        board.connect()
