import shutil

import mne
import mne_bids
import numpy as np
import pytest

from devices.readers import count_files, each_file, read_all, read_recordings
from studies.errors import InputError
from tests.devices.readers.binary_files import fuzz, spans, write_edf

HEADER = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
Codepage=UTF-8
DataFile={name}.eeg
MarkerFile={name}.vmrk
DataFormat=BINARY
DataOrientation={order}
NumberOfChannels=2
SamplingInterval=4000
[Binary Infos]
BinaryFormat=INT_16
[Channel Infos]
Ch1=C3,,0.5,µV
Ch2=C4,,0.1,mV
"""
MARKERS = """Brain Vision Data Exchange Marker File, Version 1.0
[Marker Infos]
Mk1=New Segment,,1,1,0
Mk2=Stimulus,S  1,11,50,0
Mk3=New Segment,,101,1,0
"""


def brainvision(folder, name="a", order="MULTIPLEXED", seed=0):
    folder.mkdir(parents=True, exist_ok=True)
    np.random.default_rng(seed).integers(-999, 999, 1000).astype("<i2").tofile(
        folder / f"{name}.eeg"
    )
    (folder / f"{name}.vmrk").write_text(MARKERS)
    (folder / f"{name}.vhdr").write_text(HEADER.format(name=name, order=order), "utf-8")
    return folder / f"{name}.vhdr"


@pytest.mark.parametrize("order", ["MULTIPLEXED", "VECTORIZED"])
def test_brainvision_samples_agree_with_mne(tmp_path, order):
    raw = mne.io.read_raw(brainvision(tmp_path, order=order), verbose="error")
    reading = read_all(tmp_path)
    [recording] = reading.recordings
    np.testing.assert_allclose(recording.signal.values, raw.get_data().T * 1e6, rtol=1e-6)
    assert (spans(recording), recording.signal.gaps.tolist()) == ([("S  1", 10, 60)], [100])
    assert reading.skipped == []


def test_a_folder_written_by_mne_bids_is_read_without_noise(data, tmp_path):
    source = data / "motor-imagery/S001R04.edf"
    raw = mne.io.read_raw(source, verbose="error")
    raw.info["bads"] = ["Iz.."]
    place = mne_bids.BIDSPath("07", "b", "imagery", root=tmp_path / "set")
    mne_bids.write_raw_bids(raw, place, event_id={"T0": 1, "T1": 2, "T2": 3}, verbose="error")
    [plain] = read_recordings(source)
    for path in (place.root, shutil.make_archive(str(place.root), "zip", place.root)):
        [file] = each_file(path)
        [recording] = file.recordings
        assert (recording.format, recording.subject, recording.session) == ("bids", "07", "b")
        assert spans(recording) == spans(plain)
        np.testing.assert_array_equal(recording.signal.values, plain.signal.values[:, :-1])
        assert count_files(path) == 1


def test_marks_become_gaps_and_contact_and_only_tasks_become_trials(tmp_path):
    brainvision(tmp_path, "sub-1_task-x_eeg")
    rows = [
        "onset duration trial_type sample group task detail",
        "0 0.4 rest 0 g rest n/a",
        "0.4 0.4 rest 100 g rest n/a",
        "0.8 0 BAD_gap 200 n/a n/a lost",
        "0.8 0.2 BAD_contact 200 n/a n/a 80",
        "1 0.2 BAD_trial 250 h rest blink",
        "1.2 0 tag 300 n/a n/a door",
        "1.6 0.4 task_tag 400 i tag n/a",
    ]
    (tmp_path / "sub-1_task-x_events.tsv").write_text("\n".join(rows).replace(" ", "\t"))
    [recording] = read_recordings(tmp_path)
    assert spans(recording) == [("rest", 0, 100), ("rest", 100, 200), ("tag", 400, 500)]
    assert len({span.group for span in recording.trials}) == 2
    assert recording.signal.gaps.tolist() == [200]
    assert recording.signal.contact.tolist() == [0] * 200 + [80] * 50 + [0] * 250
    fuzz(tmp_path / "sub-1_task-x_events.tsv", tmp_path)


def test_without_events_the_task_in_the_name_is_one_trial(tmp_path):
    write_edf(tmp_path / "sub-1/eeg/sub-1_task-rest_eeg.edf")
    assert spans(read_recordings(tmp_path)[0]) == [("rest", 0, 400)]


def test_like_headers_with_different_samples_have_different_digests(tmp_path):
    brainvision(tmp_path / "one", seed=1)
    brainvision(tmp_path / "two", seed=2)
    assert len({file.digest for file in each_file(tmp_path)}) == 2


def test_a_header_cannot_name_data_outside_its_folder(tmp_path):
    brainvision(tmp_path)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/b.vhdr").write_text(HEADER.format(name="../a", order="MULTIPLEXED"), "utf-8")
    with pytest.raises(InputError, match="not in the same folder"):
        read_recordings(tmp_path / "in/b.vhdr")


def test_damage_never_gives_a_traceback(tmp_path):
    fuzz(brainvision(tmp_path), tmp_path, rounds=300)
    fuzz(brainvision(tmp_path).with_suffix(".vmrk"), tmp_path)
