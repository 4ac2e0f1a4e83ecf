"""However a table was saved, it gives the clean file's samples, rate and labels."""

import re

import numpy as np
import pytest
from data.signals import (
    COUNTS,
    LABELS,
    RATE_HZ,
    ROWS,
    VOLTS,
    assert_samples,
    joined,
    labels_of,
    read,
    samples_of,
    save,
    text,
    warned,
)
from myolite.data.text import blocks
from myolite.errors import MyoliteError

CLEAN = text(
    "time,emg1,emg2,label\n", lambda i: f"{i / RATE_HZ},{joined(VOLTS[i, :2])},{LABELS[i]}"
)
HEADER, BODY = CLEAN.split("\n", 1)

FORMS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.([\de-]+)", r'"\1,\2"', CLEAN),
    "every cell quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "every line quoted": re.sub(r"[^\n]+", r'"\g<0>"', CLEAN),
    "negatives in brackets": re.sub(r",-([\d.e-]+)", r",(\1)", CLEAN),
    "typographic minus": CLEAN.replace(",-", ",\u2212"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "empty rows": f"\n{HEADER}\n,,,\n{BODY}\n,,,\n",
    "title": f"Forearm, day 2,,,\n\n{CLEAN}",
    "settings above": f"Gain,1000\nNotch: 50 Hz\n{CLEAN}",
    "table above": f"type,name,start,count\nrecord,600,1,2\n\n{CLEAN}",
    "comments": f"# made by a script\n{HEADER}\n# start\n{BODY}",
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "row of units": f"{HEADER}\ns,mV,mV,\n{BODY}",
    "no header": BODY,
    "shouted header": f"{HEADER.upper()}\n{BODY}",
    "columns reversed": "\n".join(joined(line.split(",")[::-1]) for line in CLEAN.split("\n")),
    "row numbers": text(f",{HEADER}\n", lambda i: f"{i},{BODY.split()[i]}"),
    "a constant column": CLEAN.replace("\n", ",esp32\n").replace("esp32", "device", 1),
    "padded with zeros": CLEAN + "\0" * 500,
}


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_the_clean_file(tmp_path, form):
    dataset = read(save(tmp_path, FORMS[form]))
    assert_samples(dataset, VOLTS[:, :2])
    assert labels_of(dataset) == list(LABELS)
    assert (dataset.rate_hz, len(dataset.recordings)) == (RATE_HZ, 1)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["détendu", "poing fermé"]),
        ("cp1250", ["dłoń", "pięść"]),
        ("cp1251", ["покой", "кулак"]),
        ("gbk", ["放松", "握拳"]),
        ("cp932", ["グー", "パー"]),
        ("cp949", ["휴식", "주먹"]),
    ],
)
def test_legacy_code_page_is_found_and_said_to_be_a_guess(tmp_path, encoding, names):
    content = text("t,emg,label\n", lambda i: f"{i * 5},{COUNTS[i, 0]},{names[i // 300]}")
    dataset = read(save(tmp_path, content.encode(encoding)))
    assert set(dataset.classes) == set(names)
    assert warned(dataset, "--encoding")


def test_encoding_can_be_given(tmp_path):
    content = CLEAN.replace("fist", "γροθιά").encode("cp1253")
    assert "γροθιά" in read(save(tmp_path, content), encoding="cp1253").classes
    with pytest.raises(MyoliteError, match="--encoding"):
        read(save(tmp_path, content), encoding="utf-16")


def test_one_column_with_decimal_commas_is_one_channel(tmp_path):
    content = text("", lambda i: f"{VOLTS[i, 0]:.5f}".replace(".", ","))
    assert_samples(read(save(tmp_path, content), rate_hz=RATE_HZ), VOLTS[:, :1])


def test_points_among_whole_counts_mark_thousands(tmp_path):
    counts = 2 * COUNTS[:, :1]
    path = save(tmp_path, text("t;emg\n", lambda i: f"{i * 5};{counts[i, 0]:,}".replace(",", ".")))
    assert_samples(read(path), counts)
    assert warned(read(path), "thousands", "--decimal")
    assert samples_of(read(path, decimal=".")).max() < 1000


def test_comma_that_could_mark_decimals_or_thousands_is_asked_about(tmp_path):
    counts = 4 * COUNTS[:, :1]
    path = save(tmp_path, text("t;emg\n", lambda i: f"{i * 5};{counts[i, 0]:,}"))
    with pytest.raises(MyoliteError, match="decimals or thousands"):
        read(path)
    assert_samples(read(path, decimal="."), counts)


def test_commas_between_both_cells_and_decimals_are_refused(tmp_path):
    content = text("time,emg\n", lambda i: f"{i / RATE_HZ:.3f},{VOLTS[i, 0]:.5f}".replace(".", ","))
    with pytest.raises(MyoliteError, match="names 2 columns"):
        read(save(tmp_path, content))


@pytest.mark.parametrize("scrap", ["12\n", ",498\n", "2,498\n"])
def test_cut_first_line_is_left_out(tmp_path, scrap):
    dataset = read(save(tmp_path, text(scrap, lambda i: joined(COUNTS[i, :2]))), rate_hz=RATE_HZ)
    assert_samples(dataset, COUNTS[:, :2])
    assert warned(dataset, "line 1")


@pytest.mark.parametrize("scrap", ["3.0", "3.0,0.1,", "3.0,0.1,0.2,fi"])
def test_cut_last_line_is_left_out(tmp_path, scrap):
    dataset = read(save(tmp_path, CLEAN + scrap))
    assert labels_of(dataset) == list(LABELS)
    assert warned(dataset, f"line {ROWS + 2}")


@pytest.mark.parametrize("cell", ["nan", "", "#N/A", "inf", "5?2"])
def test_bad_cell_cuts_the_recording_and_names_its_line(tmp_path, cell):
    content = text("t,emg\n", lambda i: f"{i * 5},{cell if i == 300 else COUNTS[i, 0]}")
    dataset = read(save(tmp_path, content))
    assert [len(recording.samples) for recording in dataset.recordings] == [300, 299]
    assert warned(dataset, "line 302")


def test_two_readings_run_together_are_warned_of(tmp_path):
    content = text("t,emg\n", lambda i: f"{i * 5},{512498 if i == 300 else COUNTS[i, 0]}")
    assert warned(read(save(tmp_path, content)), "512498", "line 302")


def test_blocks_keep_their_order_and_their_line_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_CHARACTERS", 1000)
    monkeypatch.setattr(blocks, "_SMALLEST_RETRY", 200)
    lines = CLEAN.split("\n")
    lines[401] = "2.0,0.1,0.2,rest,0.3"
    dataset = read(save(tmp_path, "\n".join(lines)))
    assert_samples(dataset, np.delete(VOLTS[:, :2], 400, axis=0))
    assert warned(dataset, "line 402", "garbled")


def test_channels_in_rows(tmp_path):
    one = save(tmp_path, joined(COUNTS[:, 0]), "one.csv")
    assert_samples(read(one, rate_hz=RATE_HZ), COUNTS[:, :1])
    three = save(tmp_path, "\n".join(map(joined, VOLTS.T[:3])))
    with pytest.raises(MyoliteError, match="--channels-in rows"):
        read(three, rate_hz=RATE_HZ)
    assert_samples(read(three, rate_hz=RATE_HZ, channels_in="rows"), VOLTS[:, :3])


def test_separator_header_and_skipped_lines_can_be_given(tmp_path):
    path = save(tmp_path, text("1:2\n7:8\n", lambda i: joined(COUNTS[i, :2], ":")))
    dataset = read(path, rate_hz=RATE_HZ, separator=":", skip_lines=1, header=True)
    assert_samples(dataset, COUNTS[:, :2])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time,emg\n", "no rows of plain numbers"),
        (b"\x1f\x8b\x08\x00", "gzip"),
        (b"version https://git-lfs.example/spec/v1\n", "git lfs pull"),
        (bytes(range(256)) * 8, "not text"),
        (b"\x93NUMPY\x01\x00", "cut short or damaged"),
    ],
)
def test_file_with_no_signal_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(MyoliteError, match=f"(?s)recording.csv.*{cause}"):
        read(save(tmp_path, content))


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("gbk", ["伸展", "屈曲", "内翻"]),
        ("gbk", ["静止", "抓取"]),
        ("cp932", ["握る", "開く", "脱力"]),
        ("cp932", ["掌屈", "背屈"]),
        ("cp949", ["쥐기", "펴기"]),
        ("big5", ["彎曲", "放鬆"]),
        ("cp1251", ["сгибание", "отдых"]),
        ("cp1250", ["zgięcie", "łokieć"]),
        ("cp1252", ["flexión", "meñique"]),
    ],
)
def test_few_labels_show_their_code_page(tmp_path, encoding, labels):
    content = text("emg,label\n", lambda i: f"{COUNTS[i, 0]},{labels[i // 100 % len(labels)]}")
    assert set(read(save(tmp_path, content.encode(encoding)), rate_hz=200).classes) == set(labels)
