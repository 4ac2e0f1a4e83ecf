"""The recorder, against the host build with no model. Its ADC follows the prompts."""

import csv
import itertools
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from myolite.data.load import load_dataset
from myolite.data.options import ReadOptions
from myolite.data.simulate import simulate
from myolite.device import levels, recorder
from myolite.device.emulator import build_firmware, start_firmware, write_sources
from myolite.device.link import Link, LinkLost
from myolite.device.playback import make_tape
from myolite.device.session import plan_session
from myolite.errors import MyoliteError

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the host build needs a pseudo-terminal")


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    source = tmp_path_factory.mktemp("recorder") / "src"
    write_sources(source, None, 500, 2)
    return build_firmware(source, "host")


@pytest.fixture(scope="module")
def tape():
    return make_tape(None, simulate(repetitions=2))


@pytest.fixture
def board(program, tape, tmp_path):
    """Its port keeps one name, which exists only while it is plugged in."""

    class Board:
        port = str(tmp_path / "port")

        def plug(self, **changes):
            self.emulator = stack.enter_context(
                start_firmware(program, "host", replace(tape, **changes), speed=20)
            )
            os.symlink(self.emulator.port, self.port)
            stack.callback(os.unlink, self.port)
            return self.port

        def unplug(self):
            stack.close()

    with ExitStack() as stack:
        yield Board()


class View:
    """Calls `act` once, in the middle of the second take's hold."""

    def __init__(self, act=None, on_waiting=None):
        self.prompts, self.takes, self.warnings = [], [], []
        self.act, self.on_waiting = act, on_waiting

    def connected(self, port, board):
        pass

    def show(self, prompt, levels):
        self.prompts.append(prompt)
        if self.act and len(self.takes) == 1 and prompt.phase == "hold":
            act, self.act = self.act, None
            act()

    def saved(self, take):
        assert take.path.exists()
        self.takes.append(take.path.name)

    def checked(self, levels):
        self.levels, self.checked_after = levels, len(self.takes)

    def warn(self, message):
        self.warnings.append(message)

    def waiting(self, message):
        if self.on_waiting:
            self.on_waiting()


def plan(tmp_path, names=("fist", "open"), name="monday", **changes):
    timing = {"repetitions": 2, "hold_s": 2, "rest_s": 2, "reaction_s": 0.5} | changes
    return plan_session(tmp_path / "takes", names, name, **timing)


def rows_of(path):
    lines = [line for line in path.read_text("utf-8").splitlines() if line[0] != "#"]
    return list(csv.DictReader(lines))


ALL_TAKES = ["fist_1.csv", "open_1.csv", "fist_2.csv", "open_2.csv"]


def test_takes_are_prompted_in_turn_and_train_can_read_them(board, tmp_path):
    view, session = View(), plan(tmp_path)
    recorder.record(session, view, board.plug())
    assert (view.takes, view.warnings) == (ALL_TAKES, [])
    steps = [key for key, _ in itertools.groupby((p.phase, p.take.gesture) for p in view.prompts)]
    assert steps[:4] == [("ready", "fist"), ("rest", "fist"), ("hold", "fist"), ("rest", "open")]
    dataset = load_dataset([str(session.folder)], ReadOptions())
    assert (sorted(dataset.classes), dataset.rate_hz) == (["fist", "open", "rest"], 500)
    assert dataset.simulated
    assert {(r.day, r.repetitions[0]) for r in dataset.recordings} == {("monday", 1), ("monday", 2)}


def test_the_reaction_time_has_no_label_and_the_rest_is_the_boards_samples(board, tape, tmp_path):
    session = plan(tmp_path, ["fist"], repetitions=1, hold_s=1.5)
    recorder.record(session, View(), board.plug())
    rows = rows_of(session.takes()[0].path)
    runs = [(key, len(list(group))) for key, group in itertools.groupby(r["label"] for r in rows)]
    assert [runs[0], runs[1], runs[3]] == [("", 250), ("rest", 650), ("fist", 500)]
    assert runs[2][1] >= 100 + 250
    held = np.array([[row["ch1"], row["ch2"]] for row in rows[-500:]], np.int16)
    onsets = np.flatnonzero(np.diff(tape.labels) == tape.classes.index("fist")) + 1
    assert any(np.array_equal(tape.samples[at + 250 : at + 750], held) for at in onsets)


@pytest.mark.parametrize("accident", ["unplug", "reset"])
def test_only_the_take_in_progress_is_made_again_when_the_board_returns(board, tmp_path, accident):
    port = board.plug()
    view = View(board.unplug, board.plug) if accident == "unplug" else View(board.emulator.reset)
    recorder.record(plan(tmp_path), view, port)
    assert view.takes == ALL_TAKES
    assert {prompt.take.gesture for prompt in view.prompts if prompt.phase == "ready"} == {
        "fist",
        "open",
    }


def test_a_board_that_stays_away_loses_one_take_and_the_session_resumes(board, tmp_path):
    session, view = plan(tmp_path), View()
    with pytest.raises(LinkLost, match="did not come back"):
        recorder.record(session, View(board.unplug), board.plug(), wait_s=0.3)
    (first,) = session.path.iterdir()
    kept = first.read_bytes()
    recorder.record(session, view, board.plug())
    assert (view.takes, first.read_bytes()) == (ALL_TAKES[1:], kept)


def test_ctrl_c_says_what_is_kept_and_the_same_command_goes_on(board, tmp_path, myolite):
    arguments = ["record", "fist,open", "--port", board.plug(), "--session", "one", "--takes", "3"]
    command = [sys.executable, "-X", "importtime", "-m", "myolite", *arguments]
    with (
        (tmp_path / "stderr").open("w") as stderr,
        subprocess.Popen(
            command,
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
    ):
        next(line for line in process.stdout if line.startswith("Saved"))
        process.send_signal(signal.SIGINT)
        process.stdout.read()
    said = (tmp_path / "stderr").read_text()
    assert process.returncode == 130
    assert "of 6 takes are safe" in said
    assert "tensorflow" not in said
    assert "Going on" in myolite(*arguments, cwd=tmp_path).stdout
    assert len(list((tmp_path / "takes" / "one").iterdir())) == 6
    assert "is already complete" in myolite(*arguments, cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        ("flat", lambda x: 0 * x + 2000),
        ("railed", lambda x: 2048 + 200 * (x - np.median(x))),
        ("humming", lambda x: x + 150 * np.sin(2 * np.pi * 50 * np.arange(len(x)) / 500)),
    ],
)
def test_a_bad_channel_is_named_before_the_first_take_and_after_each(
    board, tape, tmp_path, fault, spoil
):
    samples, view = tape.samples.copy(), View()
    samples[:, 1] = np.clip(spoil(samples[:, 1].astype(float)), 0, 4095)
    labels = tape.labels.copy()
    first_fist = np.flatnonzero(labels)[0]
    labels[first_fist:][labels[first_fist:] == 0] = -1
    labels[: first_fist % 10] = -1  # one stretch of rest, of whole mains periods
    recorder.record(
        plan(tmp_path, ["fist"], repetitions=1), view, board.plug(samples=samples, labels=labels)
    )
    assert [warning.split(". ")[0] for warning in view.warnings[:2]] == [
        f"ch2 is {fault}",
        f"fist_1.csv: ch2 is {fault}",
    ]


def test_a_gesture_that_looks_like_rest_draws_a_warning(board, tape, tmp_path):
    noise = np.random.default_rng(0).integers(2040, 2056, tape.samples.shape, np.int16)
    view = View()
    recorder.record(plan(tmp_path, ["fist"], repetitions=1), view, board.plug(samples=noise))
    assert "hardly stronger than rest" in view.warnings[0]


def test_each_channel_is_reported_once_every_gesture_was_made(board, tape, tmp_path):
    samples, view = tape.samples.copy(), View()
    samples[:, 1] = np.random.default_rng(0).normal(2048, 10, len(samples))
    recorder.record(plan(tmp_path), view, board.plug(samples=samples))
    assert view.checked_after == 2
    assert view.levels[0].times_rest > 8 and view.levels[1].rest_counts == pytest.approx(10, abs=2)
    assert [warning.partition(":")[0] for warning in view.warnings] == ["ch2 is weak"]


@pytest.mark.parametrize("rising", [True, False])
def test_a_hold_asks_for_a_rising_effort_and_shows_the_arms(board, tmp_path, rising):
    view = View()
    recorder.record(plan(tmp_path, ["fist"], rising=rising), view, board.plug())
    first, second = (
        [p for p in view.prompts if (p.phase, p.take.repetition) == ("hold", n)] for n in (1, 2)
    )
    assert all(prompt.made is None for prompt in first)
    assert all(prompt.asked is None for prompt in view.prompts if prompt.phase != "hold")
    if not rising:
        assert {(prompt.asked, prompt.made) for prompt in second} == {(None, None)}
        return
    assert second[0].asked == recorder.GENTLE_EFFORT and second[0].made < 0.2
    for prompt in second:
        assert prompt.asked == pytest.approx(max(1 - prompt.left_s / 2, 0.25))
        assert prompt.left_s > 1 or 0.4 < prompt.made < 1.6


def losing(monkeypatch, one_in):
    read, count = Link.read, itertools.count(1)
    monkeypatch.setattr(Link, "read", lambda link: [e for e in read(link) if next(count) % one_in])


def test_a_few_lost_samples_leave_a_gap_in_the_numbers(board, tmp_path, monkeypatch):
    losing(monkeypatch, 50)
    session, view = plan(tmp_path, ["fist"], repetitions=1), View()
    recorder.record(session, view, board.plug())
    assert np.diff([int(row["sample"]) for row in rows_of(session.takes()[0].path)]).max() > 1
    assert "were lost" in view.warnings[-1]


def test_a_take_with_many_lost_samples_is_not_kept(board, tmp_path, monkeypatch):
    losing(monkeypatch, 3)
    session = plan(tmp_path)
    with pytest.raises(MyoliteError, match="lost too many samples"):
        recorder.record(session, View(), board.plug())
    assert session.missing() == session.takes()


def test_a_board_whose_adc_is_off_is_no_hang(program, monkeypatch):
    monkeypatch.setattr(levels, "SILENCE_S", 0.3)
    with start_firmware(program, "host") as emulator, recorder.connect(emulator.port) as link:
        link.listen(samples=True)
        with pytest.raises(MyoliteError, match="gives no samples"):
            levels.Meter(link).read()


def test_takes_of_another_signal_are_not_mixed_in(board, tmp_path):
    recorder.record(plan(tmp_path, ["fist"], repetitions=1), View(), board.plug())
    board.unplug()
    with pytest.raises(MyoliteError, match=r"fist_1\.csv holds 2 12-bit raw .* gives 2 12-bit env"):
        recorder.record(plan(tmp_path, name="tuesday"), View(), board.plug(envelope=True))


def test_an_emulator_that_cannot_make_a_gesture_records_nothing(board, tmp_path):
    with pytest.raises(MyoliteError, match="has no wave"):
        recorder.record(plan(tmp_path, ["fist", "wave"]), View(), board.plug())
    assert not (tmp_path / "takes").exists()


def test_odd_names_stay_inside_the_folder_and_come_back_as_they_were(board, tape, tmp_path):
    names = ("../up", 'a/"b"', "a:b", "拳")
    session = plan(tmp_path, names, "../x", repetitions=1)
    recorder.record(session, View(), board.plug(classes=("rest", *names)))
    assert len(list(session.folder.glob("*/*.csv"))) == 4
    assert set(load_dataset([str(session.folder)], ReadOptions()).classes) == {"rest", *names}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"names": ["rest"]}, "no gesture"),
        ({"names": ["fist", "Fist"]}, "named twice"),
        ({"names": ["a\x1b[2J"]}, "printable"),
        ({"name": ""}, "printable"),
        ({"hold_s": 0.6}, "--hold-s 0.6 leaves too little"),
        ({"rest_s": float("nan")}, "--rest-s"),
    ],
)
def test_a_session_that_cannot_work_is_refused(tmp_path, changes, words):
    with pytest.raises(MyoliteError, match=words):
        plan(tmp_path, **changes)


def test_a_rest_among_the_gestures_names_the_rest(tmp_path):
    session = plan(tmp_path, ["neutral, fist"])
    assert (session.rest, session.gestures) == ("neutral", ("fist",))
