"""What MNE makes of a BIDS export with no help, and what we read back from it."""

import json
import re
from dataclasses import replace
from datetime import UTC, date, datetime

import mne
import mne_bids
import numpy as np
import pytest

from bciweb.cli import main
from bciweb.commands.export_study import write
from calibration.jobs.exports.bids_participants import COLUMNS
from calibration.science.analyses import attributes
from devices import readers
from devices.signal import NEUROSKY
from studies.models import Site, Subject
from tests.calibration.jobs.test_export import recorded
from tests.conftest import ROOT

pytestmark = [
    pytest.mark.filterwarnings("ignore::RuntimeWarning"),
    pytest.mark.usefixtures("unscoped"),
]
COUNTS = np.random.default_rng(0).integers(-2048, 2048, (9701, 1), np.int16)


def raw_of(root, label):
    [path] = mne_bids.find_matching_paths(root, subjects=label, extensions=".vhdr")
    return mne_bids.read_raw_bids(path, verbose="error")


def default_epochs(raw):
    return mne.Epochs(raw, *mne.events_from_annotations(raw), preload=True)


def marks(raw, name):
    found = raw.annotations.onset[raw.annotations.description == name]
    return [round(at * raw.info["sfreq"]) for at in found]


def test_real_trials_survive_epoching_and_come_back_as_they_were(world, data, tmp_path):
    source = data / "mindwave-tasks/001.csv"
    main(["import_recordings", str(source), "--study", "ours", "--site", "north"])
    write(world.study, "bids", tmp_path)
    [original] = readers.read_recordings(source)
    raw = raw_of(tmp_path, "001")
    assert raw.get_channel_types() == ["eeg"]
    volts = original.signal.values[:, 0] * 1.8 / 4096 / 2000
    np.testing.assert_allclose(raw.get_data()[0], volts, rtol=1e-7)
    # Nothing precedes the first trial, so it has no baseline.
    assert default_epochs(raw).drop_log == (("NO_DATA",), *[()] * 69)

    names = {"root": tmp_path}
    exec(
        re.search(
            r"```py\n(.*?)```", (ROOT / "docs/researcher/import-export.md").read_text(), re.S
        )[1],
        names,
    )
    expected = [volts[trial.start :][:5120] for trial in original.trials]
    np.testing.assert_allclose(names["epochs"].get_data()[:, 0], expected, rtol=1e-7)

    [back] = readers.read_recordings(tmp_path)
    assert (back.signal.layout, back.signal.values.dtype, back.warnings) == (NEUROSKY, "int16", ())
    for part in ("values", "gaps", "contact"):
        assert np.array_equal(getattr(back.signal, part), getattr(original.signal, part))
    assert [replace(t, group="") for t in back.trials] == [
        replace(t, group="") for t in original.trials
    ]


def test_a_gap_is_bad_unless_it_only_borders_trials_and_no_task_passes_for_a_mark(world, tmp_path):
    session = recorded(world.north, "A", COUNTS, NEUROSKY)
    session.trials.filter(cue=3).update(task="Badminton")
    session.trials.filter(cue=4).update(task="EDGE gap", stop=7100)  # over the next one's start
    for at in (2813, 7013, 9000):
        session.feed.stream.gaps.create(at=at, kind=1, **session.place)
    write(world.study, "bids", tmp_path)
    raw = raw_of(tmp_path, "A")
    assert (marks(raw, "EDGE gap"), marks(raw, "BAD_gap")) == ([2813], [1501, 7013, 9000])
    assert default_epochs(raw).events[:, 0].tolist() == [2813, 4213, 5613]
    [back] = readers.read_recordings(tmp_path)
    assert back.signal.gaps.tolist() == [1501, 2813, 7013, 9000]
    assert [t.task for t in back.trials] == ["a", "b", "a", "Badminton", "EDGE gap", "b"]


def test_an_export_with_unscaled_counts_and_bad_edges_reads_the_same(world, tmp_path):
    session = recorded(world.north, "A", COUNTS, NEUROSKY)
    session.feed.stream.gaps.create(at=2813, kind=1, **session.place)
    write(world.study, "bids", tmp_path)
    for pattern, new, old in [
        ("*.vhdr", r"; The samples.*\n", ""),
        ("*.vhdr", "0.2197265625,µV", "1,counts"),
        ("*channels.tsv", "µV", "counts"),
        ("*events.tsv", "EDGE gap", "BAD_gap"),
    ]:
        [path] = tmp_path.rglob(pattern)
        text, changes = re.subn(new, old, path.read_text("utf-8"))
        assert changes == 1
        path.write_text(text, "utf-8")
    [back] = readers.read_recordings(tmp_path)
    assert (back.signal.layout, back.signal.gaps.tolist()) == (NEUROSKY, [1501, 2813])
    assert np.array_equal(back.signal.values, COUNTS)


def test_what_is_stated_of_people_sites_and_the_study_reaches_mne(world, tmp_path):
    session = recorded(world.north, "A", COUNTS, NEUROSKY)
    session.started_at = datetime(2020, 6, 1, 9, tzinfo=UTC)
    session.save(update_fields=["started_at"])
    recorded(world.south, "B", COUNTS, replace(NEUROSKY, rate_hz=500))
    typed = {"age": "40 years", "handedness": "L", "sex": "Weiblich"}
    Subject.objects.filter(code="A").update(attributes=typed)
    Site.objects.filter(slug="north").update(mains_hz=60)
    study = world.study
    study.authors, study.licence, study.eeg_reference = "One, A.\r\n\r\n Two ", "CC0", "ear"
    study.ethics_approval = "Board, 7"
    study.save()
    write(study, "bids", tmp_path)

    raw, other = raw_of(tmp_path, "A"), raw_of(tmp_path, "B")
    person = raw.info["subject_info"]
    assert (person["sex"], person["hand"], person["birthday"]) == (2, 2, date(1980, 6, 1))
    assert (raw.info["line_freq"], other.info["line_freq"]) == (60, None)
    assert marks(raw, "BAD_gap") == [1501]
    assert np.array_equal(other.get_data().T, COUNTS)  # another device's counts have no scale
    about = json.loads((tmp_path / "dataset_description.json").read_text())
    keys = ("Authors", "License", "EthicsApprovals", "ReferencesAndLinks")
    assert [about.get(key) for key in keys] == [["One, A.", "Two"], "CC0", ["Board, 7"], None]
    assert json.loads(next(tmp_path.rglob("*_eeg.json")).read_text())["EEGReference"] == "ear"
    header = (tmp_path / "participants.tsv").read_text().split("\n")[0].split("\t")
    assert header[4:] == [*(f"attribute_{name}" for name in typed), *COLUMNS]
    assert attributes.read(tmp_path / "participants.tsv")["A"].items() >= typed.items()


@pytest.mark.parametrize(
    ("column", "typed", "expected"),
    [
        ("age", {"age (years)": "23,5"}, "23.5"),
        ("age", {"alter": "95"}, "89"),
        ("age", {"age": "999"}, None),
        ("age", {"age": "20-29"}, None),
        ("age", {"age (months)": "30"}, None),
        ("sex", {"sex": " M "}, "male"),
        ("sex", {"sex": "1"}, None),
        ("sex", {"gender": "f"}, None),
        ("hand", {"dominant_hand": "Right-handed"}, "right"),
        ("hand", {"händigkeit": "beidhändig"}, "ambidextrous"),
        ("hand", {"hand": "left", "handedness": "right"}, None),
    ],
)
def test_an_attribute_is_mapped_only_where_its_meaning_is_plain(column, typed, expected):
    assert COLUMNS[column].value(typed) == expected
