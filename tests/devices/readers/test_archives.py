import gzip
import hashlib
import shutil
import stat
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

from devices.readers import ReadOptions, archives, count_files, each_file, read_all
from studies.errors import InputError
from tests.devices.readers.binary_files import fuzz, write_edf

BY_NAME = ReadOptions(pattern="s{subject}_{task}.edf")


def packed(tmp_path, kind):
    for name in ("s1_rest.edf", "s2_count.edf"):
        write_edf(tmp_path / "set" / name)
    (tmp_path / "set/notes").write_text("some words")
    made = shutil.make_archive(str(tmp_path / "made"), kind, tmp_path / "set")
    return Path(made).rename(tmp_path / "pack")


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar"])
def test_an_archive_reads_as_its_folder_does_under_its_own_name(tmp_path, kind):
    path = packed(tmp_path, kind)
    bad, first, second = each_file(path, BY_NAME)
    assert count_files(path) == 3
    assert bad.error.startswith(f"{path}/notes: ")
    assert first.name == first.recordings[0].path == f"{path}/s1_rest.edf"
    assert first.recordings[0].trials[0].group == first.name
    assert first.digest == hashlib.sha256((tmp_path / "set/s1_rest.edf").read_bytes()).hexdigest()
    plain = read_all(tmp_path / "set", BY_NAME).recordings[1]
    np.testing.assert_array_equal(second.recordings[0].signal.values, plain.signal.values)


def test_a_gzipped_file_fits_the_pattern_of_the_plain_one(tmp_path):
    path = tmp_path / "s3_song.edf.gz"
    path.write_bytes(gzip.compress(write_edf(tmp_path / "x").read_bytes()))
    [recording] = read_all(path, BY_NAME).recordings
    assert (recording.path, recording.subject, recording.trials[0].task) == (str(path), "3", "song")


def test_one_file_of_many_need_not_hold_every_chosen_task(tmp_path):
    options = ReadOptions(pattern=BY_NAME.pattern, labels={"rest": "calm"}, tasks=("calm", "song"))
    _, first, second = each_file(packed(tmp_path, "zip"), options)
    assert first.recordings[0].trials[0].task == "calm"
    assert "no trial of the chosen tasks" in second.error


def test_a_neuroview_export_is_one_file_to_import(data):
    names = [Path(file.name).name for file in each_file(data / "neuroview")]
    assert sorted(names) == ["s01.powerspec.csv", "test.rawwave.csv", "test1.rawwave.csv"]


def test_paths_cannot_leave_the_folder_and_links_are_not_followed(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    real = write_edf(tmp_path / "real.edf")
    names = ["../out.edf", str(tmp_path / "out.edf"), "a\\..\\..\\out.edf"]
    with zipfile.ZipFile(tmp_path / "z", "w") as z, tarfile.open(tmp_path / "t", "w") as t:
        for name in names:
            z.writestr(name, real.read_bytes())
            t.addfile(tarfile.TarInfo(name))
        link, hard = zipfile.ZipInfo("link"), tarfile.TarInfo("link")
        link.external_attr = stat.S_IFLNK << 16
        z.writestr(link, str(real))
        hard.type, hard.linkname = tarfile.SYMTYPE, str(real)
        t.addfile(hard)
    for name in "zt":
        *outside, linked = (file.error for file in each_file(tmp_path / name))
        assert ["leads out" in error for error in outside] == [True] * 3
        assert "not followed" in linked
    assert sorted(path.name for path in tmp_path.iterdir()) == ["real.edf", "t", "z"]


@pytest.mark.parametrize("kind", ["zip", "gztar"])
@pytest.mark.parametrize("limit", ["MAX_MEMBERS", "MAX_UNPACKED_BYTES"])
def test_an_archive_over_a_limit_is_refused(tmp_path, monkeypatch, kind, limit):
    monkeypatch.setattr(archives, limit, 2)
    with pytest.raises(InputError, match="over the limit"):
        read_all(packed(tmp_path, kind))


def test_gzip_is_bounded_in_size_and_depth(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 5000)
    content = gzip.compress(bytes(6000))
    for cause in ("over the limit", "over the limit", "over the limit", "3 deep"):
        (tmp_path / "a").write_bytes(content)
        with pytest.raises(InputError, match=cause):
            read_all(tmp_path / "a")
        content = gzip.compress(content)


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_damage_never_gives_a_traceback(tmp_path, kind):
    fuzz(packed(tmp_path, kind))
