import json
from collections import Counter

import numpy as np
import pytest

from devices.readers import ReadOptions, read_all, read_recordings
from devices.signal import NEUROSKY
from studies.errors import InputError


def indra_line(second, task="song", trial="a", subject="7", **changes):
    reading = {
        "raw_values": ",".join([str(second)] * 512),
        "signal_quality": 0,
        "reading_time": f"2020-05-01T09:00:{second:02}.25",
    }
    entry = {"sid": subject, "tag": task, "receivedAt": trial, "reading": reading | changes}
    return json.dumps(entry) + ",\n"


def packet(*payload):
    return bytes([0xAA, 0xAA, len(payload), *payload, 255 - sum(payload) % 256])


SAMPLE = packet(0x80, 2, 0, 9)


def cycle(samples=512, poor_signal=0):
    return SAMPLE * samples + packet(0x02, poor_signal)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "any.name"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recordings(path, ReadOptions(**options))

    return read


def test_real_indra_logs_give_ten_trials_of_seven_tasks_for_eight_people(data):
    recordings = read_recordings(data / "mindwave-tasks")
    assert [int(r.subject) for r in recordings] == [1, 3, 4, 5, 6, 7, 8, 9]
    assert recordings[0].signal.values[:5, 0].tolist() == [53, 51, 49, 49, 36]
    assert len({span.group for r in recordings for span in r.trials}) == 8 * 70
    assert [r.subject for r in recordings if r.warnings] == ["004", "006"]
    for recording in recordings:
        assert (recording.signal.layout, recording.signal.values.dtype) == (NEUROSKY, np.int16)
        assert list(Counter(span.task for span in recording.trials).values()) == [10] * 7
        assert recording.signal.gaps.tolist() == [span.start for span in recording.trials[1:]]


def test_late_lines_are_sorted_repeats_dropped_and_missing_seconds_marked(read):
    [recording] = read("".join(map(indra_line, [1, 3, 2, 3, 5])))
    assert recording.signal.values[::512, 0].tolist() == [1, 2, 3, 5]
    assert recording.signal.gaps.tolist() == [3 * 512]
    assert len(recording.warnings) == 3


def test_signal_quality_becomes_the_contact_of_its_second(read):
    [recording] = read(indra_line(1) + indra_line(2, signal_quality=51))
    assert recording.signal.contact.tolist() == [0] * 512 + [51] * 512


def test_two_people_in_one_indra_log_stay_apart(read):
    recordings = read("".join(indra_line(s, subject=name) for s in (1, 2) for name in "AB"))
    assert [(r.subject, len(r.signal)) for r in recordings] == [("A", 1024), ("B", 1024)]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
        lambda text: f"Monday's log\n\n{text}\n",
        lambda text: f"[\n{text[:-2]}\n]",
        lambda text: f"[{text[:-2]}]".replace("\n", ""),
        lambda text: text + indra_line(3)[:300],
    ],
)
def test_a_resaved_indra_log_gives_the_same_samples(read, resave):
    [recording] = read(resave(indra_line(1) + indra_line(2)))
    assert recording.signal.values[:, 0].tolist() == [1] * 512 + [2] * 512


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (indra_line(2)[:300] + "\n", "whole JSON object"),
        (indra_line(2, raw_values="1,NaN"), "raw_values"),
        (indra_line(2, raw_values="40000"), "raw_values"),
        (indra_line(2, signal_quality=256), "signal_quality"),
        (indra_line(2, reading_time="noon"), "reading_time"),
        (indra_line(2, task=None), "'tag' is missing"),
        ("12\n", "'reading' is missing"),
    ],
    ids=lambda value: value[:12],
)
def test_a_broken_indra_line_is_named_with_its_cause(read, line, cause):
    with pytest.raises(InputError, match=f"any.name, line 2: .*{cause}"):
        read(indra_line(1) + line + indra_line(3))


@pytest.mark.parametrize("content", [indra_line(1), cycle()], ids=["indra", "capture"])
def test_a_rate_that_contradicts_the_headsets_is_refused(read, content):
    assert read(content, rate_hz=512)
    with pytest.raises(InputError, match="512 Hz, not 250"):
        read(content, rate_hz=250)


def test_real_captures_are_read_and_the_decoded_log_is_explained(data):
    reading = read_all(data / "thinkgear")
    found = {
        r.subject: (len(r.signal), r.signal.values.sum(), len(r.signal.gaps))
        for r in reading.recordings
    }
    assert found == {
        "baseline": (165093, 11942641, 1),
        # Its one bad packet comes before the first sample.
        "OneCheckSumFail": (2536, 106491, 0),
        "sample_data": (23708, 1213383, 0),
        "thinkgear-stream": (17277, -1791525, 0),
    }
    [reason] = reading.skipped
    assert "thinkgear-data.log" in reason
    assert "Read the stream log" in reason


def test_poor_signal_describes_the_second_before_it(read):
    [recording] = read(cycle(100, 26) + cycle(512, 200) + cycle() + SAMPLE)
    assert recording.signal.contact.tolist() == [26] * 100 + [200] * 512 + [0] * 513
    assert recording.signal.gaps.tolist() == []


def test_damage_and_short_cycles_each_become_one_gap(read):
    [recording] = read(cycle() + SAMPLE[:-1] + b"\0" + cycle(511) + cycle(300) + cycle())
    assert recording.signal.gaps.tolist() == [512, 512 + 511 + 300]
    assert len(recording.warnings) == 2


def test_a_capture_without_raw_samples_is_explained(read):
    with pytest.raises(InputError, match="no raw samples"):
        read(cycle(0) * 5)


def test_a_hex_log_is_joined_across_lines_and_may_end_early(read):
    stream = SAMPLE * 4
    log = f"Capture\r\n1.5: {stream[:11].hex(' ')}\r\n\r\n1.6:  {stream[11:].hex(' ')}\r\n1.7: A"
    [recording] = read(log.encode("utf-16"))
    assert recording.signal.values[:, 0].tolist() == [9] * 4
    assert "cut short" in recording.warnings[0]


@pytest.mark.parametrize("line", [1, 2])
def test_a_garbled_line_of_a_hex_log_is_named(read, line):
    lines = [f"1.5: {SAMPLE.hex(' ')}\n"] * 3
    lines[line - 1] = "1.5: AA ?? 04\n"
    with pytest.raises(InputError, match=f"line {line}: "):
        read("".join(lines))
