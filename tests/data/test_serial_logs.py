"""What sketches print, and what monitors and loggers add to it."""

import numpy as np
import pytest
from data.signals import (
    COUNTS,
    LABELS,
    RATE_HZ,
    assert_samples,
    clock,
    labels_of,
    read,
    save,
    text,
    warned,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from myolite.data.options import ReadOptions
from myolite.data.text import blocks, pairs
from myolite.data.text.reader import read_table
from myolite.errors import MyoliteError

WITH_TIMES = [
    "{clock} -> {a},{b}",
    "{clock} -> {a}\t{b}",
    "{clock} -> emg1:{a},emg2:{b}",
    "{clock} -> Min:0,Max:1023,left:{a},right:{b}",
    "[{clock}] {a} {b}",
    "{clock}: {a},{b}",
    "{clock} A0={a} A1={b}",
    "2024-03-04 {clock} - INFO - ch1: {a} ch2: {b}",
    "I ({ms}) emg: ch1={a} ch2={b}",
    "Time: {ms} ms, Sensor 1: {a}, Sensor 2: {b}",
    '{{"t": {ms}, "ch1": {a}, "ch2": {b}}}',
    "EMG,{ms},{a},{b}",
    "{a} {b} t={ms}",
]
WITHOUT_TIMES = [
    "EMG1 = {a}\tEMG2 = {b}",
    "Sensor 1: {a} | Sensor 2: {b}",
    ">left:{a}\n>right:{b}",
    "EMG:{a},{b}",
    "0 1023 {a} {b}",
    "<{a},{b}>",
    "${a} {b};",
    "[{a}, {b}]",
    "({a}, {b})",
    "b'{a},{b}\\r\\n'",
    "\x1b[32m{a},{b}\x1b[0m",
]


def log(form, header=""):
    def line(i):
        a, b = COUNTS[i, :2]
        return form.format(a=a, b=b, clock=clock(i), ms=300 + 5 * i, label=LABELS[i])

    return text(header, line)


@pytest.mark.parametrize("form", WITH_TIMES)
def test_lines_with_times_give_the_samples_and_the_rate(tmp_path, form):
    dataset = read(save(tmp_path, log(form), "capture.txt"))
    assert_samples(dataset, COUNTS[:, :2])
    assert (dataset.rate_hz, dataset.classes) == (RATE_HZ, ())


@pytest.mark.parametrize("form", WITHOUT_TIMES)
def test_lines_without_times_need_the_rate(tmp_path, form):
    path = save(tmp_path, log(form), "capture.txt")
    with pytest.raises(MyoliteError, match="--rate"):
        read(path)
    dataset = read(path, rate_hz=RATE_HZ)
    assert_samples(dataset, COUNTS[:, :2])
    assert dataset.classes == ()


@pytest.mark.parametrize(
    "form",
    [
        "{clock} -> emg1:{a},emg2:{b},label:{label}",
        '{{"t": {ms}, "ch1": {a}, "ch2": {b}, "label": "{label}"}}',
        "ms={ms} label={label} ch1={a} ch2={b}",
    ],
)
def test_long_logs_of_names_and_values_lose_only_their_bad_line(tmp_path, monkeypatch, form):
    monkeypatch.setattr(blocks, "BLOCK_CHARACTERS", 3000)
    lines = log(form).split("\n")
    lines[400] = "12 ?"
    dataset = read(save(tmp_path, "\n".join(lines), "capture.txt"))
    assert_samples(dataset, np.delete(COUNTS[:, :2], 400, axis=0))
    assert labels_of(dataset) == list(np.delete(LABELS, 400))
    assert warned(dataset, "line 401")


def test_boot_messages_are_not_samples(tmp_path):
    boot = "rst:0x1 (POWERON_RESET),boot:0x13\nconfigsip: 0, SPIWP:0xee\nload:0x3fff0030,len:1344\n"
    dataset = read(save(tmp_path, log("{ms},{a},{b}", boot), "capture.log"))
    assert_samples(dataset, COUNTS[:, :2])


def test_list_in_a_cell_is_its_channels(tmp_path):
    dataset = read(save(tmp_path, log('{ms},"[{a}, {b}]",{label}', "time,emg,label\n")))
    assert_samples(dataset, COUNTS[:, :2])
    assert (dataset.channel_names, labels_of(dataset)) == (("emg1", "emg2"), list(LABELS))


@pytest.mark.parametrize("prefix", ["", "10:00:00.000 -> "])
def test_message_between_samples_is_no_header_and_no_gap(tmp_path, prefix):
    content = text("", lambda i: f"{prefix}{COUNTS[i, 0]}" + f"\n{prefix}Muscle on" * (i % 7 == 0))
    dataset = read(save(tmp_path, content), rate_hz=RATE_HZ)
    assert_samples(dataset, COUNTS[:, :1])
    assert (len(dataset.recordings), dataset.channel_names) == (1, ("ch1",))


def test_label_of_two_words_between_spaces_stays_whole(tmp_path):
    labels = [label if label == "rest" else f"hand {label}" for label in LABELS]
    content = text("time emg label\n", lambda i: f"{5 * i} {COUNTS[i, 0]} {labels[i]}")
    assert labels_of(read(save(tmp_path, content))) == labels


def test_stray_blanks_and_capitals_lose_no_line(tmp_path):
    first, second, rest = log("{clock} -> emg1:{a},emg2:{b}").split("\n", 2)
    content = "\n".join([first.upper(), " " + second.replace(" ", "\xa0 "), rest])
    assert_samples(read(save(tmp_path, content)), COUNTS[:, :2])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from(["{clock} -> a1:{a},a2:{b}", ">a:{a}\n>b:{b}", "a = {a},5 mV\tb = {b},25 mV;"]),
    st.integers(0, 5000),
    st.integers(0, 12),
    st.sampled_from(["", "\n", ":", "7", "b:1\n", "é"]),
)
def test_quick_and_careful_readings_of_a_garbled_log_agree(tmp_path_factory, form, at, lost, scrap):
    content = log(form)
    path = save(tmp_path_factory.getbasetemp(), content[:at] + scrap + content[at + lost :])

    def table():
        try:
            found = read_table(path, ReadOptions())[0]
        except MyoliteError as error:
            return str(error)
        return [c.values.round(3) for c in found.columns], found.lines, found.warnings

    quick = table()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pairs, "_without_names", lambda *_: "")
        np.testing.assert_equal(quick, table())
