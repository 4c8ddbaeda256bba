import pickle
import zipfile

import numpy as np
import pytest

from devices.readers import read_recordings
from studies.errors import InputError

EMOTIV_WITHOUT_EEG = (
    b"title:a, headset type:EPOCX\n"
    b"Timestamp,MOT.AccX,PM.Stress.Raw,FE.UpperFaceAction,MC.Action,POW.AF3.Theta,POW.AF3.BetaL\n"
)


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_recordings(path)
    return str(caught.value).removeprefix(str(path))


@pytest.mark.parametrize(
    ("name", "words"),
    [("matlab.mat", ["MATLAB", "EDF or CSV"]), ("p1_mindwave.csv", ["--pattern", "--rate"])],
)
def test_the_layouts_of_other_programs(data, name, words):
    assert all(word in refusal(data / "layouts" / name) for word in words)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a", pickle.dumps({"eeg": [1, 2]}), "pickle"),
        ("a.edf", b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
        ("a.csv", b"\n<!DOCTYPE html>\n<html>", "web page"),
        ("a.eeg", bytes(range(256)), ".vhdr"),
        ("a.csv", b"1.5,2.5\n" * 9, "header"),
        ("a.csv", b"a b\n" + b"1.5 2.5\n" * 9, "commas, semicolons or tabs"),
        ("a.csv", b"when,C3\n" + b"2024-01-01 10:00:00.5,7\n" * 9, "whose signal"),
        ("a.json", b"[\n" + b"[1.5, 2.5],\n" * 9, "JSON"),
        ("a.easy", b"15\t25\n" * 9, "Neuroelectrics"),
        ("a.csv", b"1.5, /muse/eeg, 800.25, 810.25, 820.25, 830.25\n" * 9, "muse-player"),
        ("a.csv", EMOTIV_WITHOUT_EEG + b"1700000000.5,0.9,,,,,\n" * 9, "save raw EEG"),
        ("a.txt", b"Dear all,\nthe 2 files are attached.\n", "not in a known format"),
    ],
)
def test_a_refusal_names_the_likely_cause(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in refusal(tmp_path / name)


def test_arrays_and_workbooks_are_named(tmp_path):
    np.save(tmp_path / "a.npy", np.ones(9))
    assert "NumPy" in refusal(tmp_path / "a.npy")
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as book:
        book.writestr("xl/workbook.xml", "<workbook/>")
    assert "Save the sheet as CSV" in refusal(tmp_path / "a.xlsx")
