import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.readers import ReadOptions, read_recordings
from studies.errors import InputError

HEADER = "subject,task,trial,Fp1 (µV),Fp2 (µV)\n"
ROWS = [f"Zoë,{'rest' if i < 150 else 'zählen'},1,{i - 9}.25,{1000 + i}.5\n" for i in range(300)]
CLEAN = HEADER + "".join(ROWS)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, rate_hz=250, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recordings(path, ReadOptions(rate_hz=rate_hz, **options))

    return read


def facts(recordings):
    return [
        (r.subject, r.signal.layout, r.signal.values.tolist(), r.signal.gaps.tolist(), r.trials)
        for r in recordings
    ]


def timed(name, times):
    return f"subject,task,trial,{name},C3\n" + "".join(f"1,a,1,{time},5\n" for time in times)


def column(*cells, delimiter=";"):
    rows = [("subject", "task", "trial", "C3"), *(("1", "a", "1", cell) for cell in cells)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def test_the_real_table_gives_thirteen_people_and_asks_for_its_rate(data):
    path = data / "forehead" / "counting.csv"
    recordings = read_recordings(path, ReadOptions(rate_hz=250))
    assert len(recordings) == 13
    assert sum(len(r.signal) for r in recordings) == len(path.read_text().splitlines()) - 1
    assert {span.task for r in recordings for span in r.trials} == {"Closed", "Open"}
    assert {(r.signal.layout.channels, r.signal.layout.unit) for r in recordings} == {
        (("Fp2",), "unknown")
    }
    with pytest.raises(InputError, match="--rate"):
        read_recordings(path)


def test_a_clean_table_gives_its_channels_unit_trials_and_a_gap_between_them(read):
    [recording] = read(CLEAN)
    signal = recording.signal
    assert (signal.layout.channels, signal.layout.unit) == (("Fp1", "Fp2"), "uV")
    assert signal.values[0].tolist() == [-9.25, 1000.5]
    spans = [(span.task, span.start, span.stop) for span in recording.trials]
    assert spans == [("rest", 0, 150), ("zählen", 150, 300)]
    assert (signal.gaps.tolist(), recording.warnings) == ([150], ())


RESAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "semicolons": CLEAN.replace(",", ";"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal comma": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal comma": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands": re.sub(r",1(\d{3}\.5)", r',"1,\1"', CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "title": "Study 4, spring\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "joined files": "".join(f"\ufeffTitle\n{HEADER}{''.join(r)}" for r in (ROWS[:9], ROWS[9:])),
    "header case": CLEAN.replace("subject,task,trial", "SUBJECT,Task,Trial"),
    "padding": CLEAN.replace(",", " , ").replace("\n", ",\n"),
    "notes": CLEAN.replace("V)\n", "V),Notes\n").replace("1003.5", "1003.5,sneezed"),
    "row numbers": "," + HEADER + "".join(f"{i},{row}" for i, row in enumerate(ROWS)),
    "a task in capitals": CLEAN.replace("rest,1,5.25", "REST,1,5.25"),
    "a decomposed accent": CLEAN.replace("ë", "e\u0308", 1),
    "no last line ending": CLEAN[:-1],
    "cut between cells": CLEAN + "Zoë,zählen,1,29",
    "cut within a number": CLEAN + "Zoë,zählen,1,291.25,13",
    "cut within a letter": (CLEAN + "Zoë").encode()[:-1],
}


@pytest.mark.parametrize("name", RESAVED)
def test_a_resaved_table_gives_the_same_as_the_clean_one(read, name):
    assert facts(read(RESAVED[name])) == facts(read(CLEAN))


def test_a_code_page_is_never_assumed_silently(read):
    content = column("1").replace(";a;", ";счет;").encode("cp1251")
    assert "--encoding" in read(content)[0].warnings[0]
    assert read(content, encoding="cp1251")[0].trials[0].task == "счет"


@pytest.mark.parametrize(
    ("cells", "dtype"),
    [(["1", "-2"], np.int16), (["1", "70000"], np.int32), (["1"] * 30000 + ["1.5"], np.float64)],
    ids=["small", "large", "a late fraction"],
)
def test_integers_stay_integers(read, cells, dtype):
    values = read(column(*cells))[0].signal.values
    assert (values.dtype, values[:, 0].tolist()) == (dtype, list(map(float, cells)))


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "1e999", "n/a", "1_0", "1.2.3", "--1"])
def test_a_cell_that_is_no_number_is_named_by_line_and_column(read, cell):
    with pytest.raises(InputError, match=r"table\.csv, line 3: column C3 (holds|is empty)"):
        read(column("1", cell, "3"))


def test_a_comma_that_may_separate_thousands_needs_the_flag(read):
    content = column("999", "1,234", delimiter="\t")
    with pytest.raises(InputError, match=r"line 3: .*--decimal"):
        read(content)
    assert read(content, decimal="point")[0].signal.values[1, 0] == 1234
    assert read(content, decimal="comma")[0].signal.values[1, 0] == 1.234


def test_mixed_decimal_marks_are_refused(read):
    with pytest.raises(InputError, match=r"line 3: .*line 2"):
        read(column("1.500", "2,5"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER, "no samples"),
        ("subject,task,C3\n1,a,5\n", "line 1: .*no trial column"),
        ("subject,task,trial\n1,a,1\n", "no channel"),
        ("subject,task,trial,C3,C3\n1,a,1,5,5\n", "same name"),
        ("subject,task,trial,A (uV),B (mV)\n1,a,1,5,5\n", "differ in unit"),
        (CLEAN + "Zoë,,1,1,1\n", "line 302: column task is empty"),
        (CLEAN + "Zoë,rest,1,1,5,1,5\n", "line 302: it has 7 cells"),
        (HEADER + "1,a,1,0,0\n1,b,1,0,0\n" * 9, "line 4: .*recording order"),
        (column(";".join("1" * 129)).replace("C3", ";".join(f"c{i}" for i in range(129))), "128"),
    ],
    ids=lambda value: value[-12:],
)
def test_a_faulty_table_gets_a_message_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_each_subject_and_session_is_a_recording_even_when_rows_alternate(read):
    rows = "01,am,a,1,1\n01,pm,a,1,2\n02,am,a,1,3\n" * 20
    recordings = read("subject,session,task,trial,C3\n" + rows)
    found = [(r.subject, r.session, r.signal.values.sum(), len(r.trials)) for r in recordings]
    assert found == [("01", "am", 20, 1), ("01", "pm", 40, 1), ("02", "am", 60, 1)]
    assert len({r.trials[0].group for r in recordings}) == 3


def test_the_parts_of_an_interrupted_trial_stay_grouped(read):
    [recording] = read(CLEAN + "".join(ROWS[:50]))
    first, second, third = (span.group for span in recording.trials)
    assert first == third != second
    assert "line 302" in recording.warnings[0]


def test_a_mistyped_label_draws_a_warning(read):
    assert "line 2" in read(CLEAN.replace("rest", "rest.", 1))[0].warnings[0]


@pytest.mark.parametrize("rate_hz", [128, 250, 512, 2000])
@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("time", lambda s: f"{s:.6f}"),
        ("Timestamp", lambda s: f"{1.7e9 + s:.3f}"),
        ("time (ms)", lambda s: round(s * 1000)),
        ("timestamps", lambda s: 1_700_000_000_000 + round(s * 1000)),
        (
            "datetime",
            lambda s: (
                np.datetime64("2024-02-29T23:59:59.500") + np.timedelta64(round(s * 1000), "ms")
            ),
        ),
        ("Time", lambda s: f"3/4/2024 9:15:{s:06.3f} PM"),
    ],
)
def test_the_rate_comes_from_seconds_milliseconds_or_dates(read, name, spell, rate_hz):
    content = timed(name, [spell(i / rate_hz) for i in range(3 * rate_hz)])
    signal = read(content, rate_hz=None)[0].signal
    assert (signal.layout.rate_hz, signal.layout.channels) == (rate_hz, ("C3",))
    assert signal.gaps.tolist() == []


def test_a_jump_in_time_is_a_gap_and_leaves_the_rate_alone(read):
    times = [i / 250 for i in (*range(300), *range(301, 600), *range(900, 1200))]
    signal = read(timed("time", times), rate_hz=None)[0].signal
    assert (signal.layout.rate_hz, signal.gaps.tolist()) == (250, [300, 599])


@pytest.mark.parametrize(
    "times",
    [range(500), [0] * 500, [f"10:00:{i // 250:02}" for i in range(1000)]],
    ids=["a counter", "constant", "whole seconds"],
)
def test_a_time_column_that_shows_no_rate_needs_the_flag(read, times):
    with pytest.raises(InputError, match="--rate"):
        read(timed("time", times), rate_hz=None)
    assert read(timed("time", times))[0].signal.layout.rate_hz == 250


def test_a_given_rate_may_refine_the_time_column_but_not_contradict_it(read):
    content = timed("time", [i / 514.2 for i in range(2000)])
    assert read(content, rate_hz=512)[0].signal.layout.rate_hz == 512
    with pytest.raises(InputError, match="Hz, not 250"):
        read(content)


def test_time_that_goes_far_back_is_refused_or_with_a_rate_is_a_gap(read):
    content = timed("time", [i % 100 / 250 for i in range(200)])
    with pytest.raises(InputError, match=r"line 102: .*recording order, give --rate"):
        read(content, rate_hz=None)
    assert read(content)[0].signal.gaps.tolist() == [100]


@given(st.integers(0, 400), st.binary(max_size=4) | st.text('",;\n.-e0:').map(str.encode))
def test_a_corrupted_table_is_read_or_refused_but_never_crashes(read, at, junk):
    content = timed("time", [i / 250 for i in range(30)]).encode()
    with suppress(InputError):
        read(content[:at] + junk + content[at + 1 :], rate_hz=None)


def test_a_table_too_large_for_memory_reads_as_a_small_one_does(read, monkeypatch):
    # Two people's rows alternate, time jumps once, and integers give way to fractions.
    text = "subject,task,trial,time,C3\n" + "".join(
        f"{person},a,{i // 400},{(i + 50 * (i >= 700)) / 250:.3f},{i if i < 900 else i + 0.5}\n"
        for i in range(1000)
        for person in "xy"
    )
    small = read(text, rate_hz=None)
    assert small[1].signal.gaps.tolist() == [400, 700, 800]
    monkeypatch.setattr("devices.readers.spool.MEMORY_BYTES", 500)
    monkeypatch.setattr("devices.readers.text.delimited.BLOCK_CHARACTERS", 2000)
    monkeypatch.setattr("devices.readers.text.clock._PIECE", 128)
    large = read(text, rate_hz=None)
    assert isinstance(large[0].signal.values, np.memmap)
    assert facts(large) == facts(small)


def test_blocks_that_are_parsed_ahead_follow_a_late_decimal_comma_and_name_a_fault(
    read, monkeypatch
):
    monkeypatch.setattr("devices.readers.text.delimited.BLOCK_CHARACTERS", 500)
    values = [i + 0.25 * (i >= 600) for i in range(1500)]
    rows = [f"x;a;1;{value:g}\n".replace(".", ",") for value in values]
    header = "subject;task;trial;C3\n"
    assert read(header + "".join(rows))[0].signal.values[:, 0].tolist() == values
    rows[1000] = rows[1040] = "x;a;1;oops\n"
    with pytest.raises(InputError, match=r"line 1002.*oops"):
        read(header + "".join(rows))
