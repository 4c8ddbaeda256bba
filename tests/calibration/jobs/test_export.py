"""Exports, checked with the BIDS validator, mne-bids, pandas and the docs' own example."""

import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

import mne_bids
import numpy as np
import pandas as pd
import pytest

from bciweb.commands.export_study import write
from calibration.enrolment.withdrawal import withdraw
from calibration.jobs import runner
from calibration.jobs.exports import bids, dictionary, model_file
from calibration.models import (
    Answer,
    CuedTrial,
    Job,
    PracticeRound,
    Session,
    StudySettings,
    Tag,
    TrainedModel,
    Trial,
)
from calibration.science.analyses import pairs
from calibration.science.decoders import PIPELINES
from calibration.science.decoders.model import Model
from calibration.science.features.log_bins import Pipeline
from calibration.science.people import people_in
from calibration.sessions.recordings import study_recordings
from devices import readers, wire
from devices.models import Stream
from devices.signal import NEUROSKY, Layout, Signal
from devices.streams import feeds, store, tables
from studies.access import everywhere
from studies.errors import InputError
from studies.models import AuditEntry, Membership, Site, Study, Subject
from tests.conduct import conduct_rows
from tests.conftest import ROOT
from tests.driving import Driver
from tests.press_rows import add_press
from tests.world import new_session

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
FORMULA = '=HYPERLINK("x")\tand\nmore'


def recorded(site, code, values, layout):
    """A session with six trials that are off the windows' grid, a gap and poor contact."""
    session = new_session(site, code, seed=0)
    seat = feeds.take_over(session.feed, "s" * 22, wire.Description(layout, values.dtype.name))
    signal = replace(Signal.clean(layout, values), gaps=np.array([1501]))
    signal.contact[700:1100] = 200
    store.append(seat, [(f, wire.encode(f, values.dtype.name)) for f in wire.frames_of(signal)])
    for n in range(7):
        Trial.objects.create(
            session=session,
            stream=seat.stream,
            cue=n,
            step=n,
            task="ab"[n % 2],
            start=13 + 1400 * n,
            stop=1413 + 1400 * n,
            state="kept" if n < 6 else "redone",
            **session.place,
        )
    Tag.objects.create(session=session, sample=77, text=FORMULA, **session.place)
    return Session.objects.get(pk=session.pk)


@pytest.fixture
def filled(world, adaptive, unscoped, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_VALUES", 2000)  # so that everything crosses blocks
    rng, cap = np.random.default_rng(0), Layout(250.5, ("Cz", "a,b"), "uV")
    driver = Driver(new_session(world.north, "P1", seed=0), source="simulator")
    driver.send(Signal.clean(NEUROSKY, np.ones((37, 1), np.int16)))
    world.live = driver.finish()
    add_press(world.live)
    world.floats = recorded(world.north, "P-1", rng.normal(size=(9701, 2)), cap)
    whole = rng.integers(-(2**23), 2**23, (9701, 2), np.int32)
    world.excluded = recorded(world.south, "Zoë", whole, replace(cap, unit="counts"))
    Session.objects.filter(pk=world.excluded.pk).update(excluded="@asleep")
    Subject.objects.filter(code="P1").update(attributes={"age": "+thirty", "séx ": ""})
    StudySettings.objects.update(compact=True)
    driver = Driver(new_session(world.south, "C", seed=0))
    driver.trial()
    world.compact = driver.session
    return world


def samples_of(session):
    return store.read(session.feed.stream, 0, session.feed.stream.samples).values


def test_bids_is_valid_and_mne_bids_reads_back_the_same_samples_and_events(filled, tmp_path):
    stated = {"age": "93", "sex": "W", "handedness": "Left-handed"}
    Subject.objects.filter(code="P-1").update(attributes=stated)
    Study.objects.update(authors="A\nB", licence="CC0", ethics_approval="1", eeg_reference="ear")
    Site.objects.filter(slug="north").update(mains_hz=50)
    filled.study.refresh_from_db()
    summary = write(filled.study, "bids", tmp_path)
    # The validator may read nothing under /dev, where CI keeps its temporary files.
    with tempfile.TemporaryDirectory(dir="/tmp") as on_disk:
        shutil.copytree(tmp_path, on_disk, dirs_exist_ok=True)
        checked = subprocess.run(
            [Path(sys.executable).with_name("bids-validator-deno"), on_disk, "--format", "json"],
            env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
            capture_output=True,
            check=False,
        )
    assert checked.stdout, checked.stderr
    report = json.loads(checked.stdout)
    assert [i for i in report["issues"]["issues"] if i["severity"] == "error"] == []
    assert sorted(report["summary"]["subjects"]) == ["P1", "P1x2", "Zoe"]

    def read(label):
        [path] = mne_bids.find_matching_paths(tmp_path, subjects=label, extensions=".vhdr")
        raw = mne_bids.read_raw_bids(path, verbose="error")
        rate = raw.info["sfreq"]
        marks = [(a["description"], a["onset"], a["duration"]) for a in raw.annotations]
        return raw.get_data().T, {(n, round(at * rate), round(s * rate)) for n, at, s in marks}

    values, events = read("P1")
    np.testing.assert_allclose(values, samples_of(filled.live) * 0.2197265625e-6, rtol=1e-7)
    assert events == {(t.task, t.start, t.stop - t.start) for t in filled.live.trials.all()}
    values, events = read("P1x2")
    np.testing.assert_allclose(values * 1e6, samples_of(filled.floats), rtol=1e-7)
    assert np.array_equal(np.load(*tmp_path.rglob("*.npy")), samples_of(filled.floats))
    assert events == {("ab"[n % 2], 13 + 1400 * n, 1400) for n in range(6)} | {
        ("BAD_trial", 8413, 1288),
        ("BAD_gap", 1501, 0),
        ("BAD_contact", 700, 400),
        ("tag", 77, 0),
    }
    values, events = read("Zoe")
    assert np.array_equal(values, samples_of(filled.excluded))
    assert not {"a", "b"} & {name for name, *_ in events}

    listed = pd.read_csv(tmp_path / "sourcedata/all_sessions.tsv", sep="\t", index_col="code")
    assert (listed.source["P1"], listed.excluded_reason["Zoë"]) == ("simulator", "'@asleep")
    assert {n["subject"] for n in summary["notes"]} == {"NORTH", "SOUTH", "C", "P-1"}
    assert len(pd.read_csv(*tmp_path.glob("sourcedata/sub-C/*/eeg/*.csv"))) > 0
    assert "SIMULATED, not from a person: 1" in (tmp_path / "README").read_text()


def test_our_own_reading_of_bids_gives_the_same_pair_scores(filled, tmp_path):
    write(filled.study, "bids", tmp_path)

    def scores(recordings):
        people = [p for p in people_in(recordings, PIPELINES["default"]) if len(p.tasks) > 1]
        found = [pairs.scored(person, PIPELINES["default"], 0) for person in people]
        return sorted((row["pair"], *(row[name] for name in pairs.SCORES)) for row in found)

    expected = scores(study_recordings("ours"))
    assert len(expected) == 2
    assert scores(readers.read_recordings(tmp_path)) == expected


def test_the_tables_hold_what_is_stored_and_the_dictionary_names_every_column(filled, tmp_path):
    live, place = filled.live, filled.live.place
    Answer.objects.create(session=live, question="fatigue", rating=2, **place)
    played = PracticeRound.objects.create(
        session=live, stream=live.feed.stream, model=live.model, level="steady", **place
    )
    CuedTrial.objects.create(round=played, start=1, stop=9, seconds=2, cue=1, choice=0, **place)
    Stream.objects.filter(pk=filled.floats.feed.stream_id).update(source="file")
    Session.objects.filter(pk=filled.floats.pk).update(kind="imported")
    conduct_rows(live)
    write(filled.study, "csv", tmp_path)

    def table(name):
        return pd.read_csv(tmp_path / f"{name}.csv")

    described, seen = table("dictionary"), set()
    for path in set(tmp_path.rglob("*.csv")) - {tmp_path / "dictionary.csv"}:
        header, *body = csv.reader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline=""))
        assert {len(row) for row in body} == {len(header)}, path
        name = re.sub(r"\d+", "<session>", path.relative_to(tmp_path).as_posix())
        general = [re.sub(r".+ \(.+\)", "<channel> (<unit>)", column) for column in header]
        seen |= {(name, re.sub("^hz_.*", "hz_<frequency>", column)) for column in general}
    assert seen == set(zip(described.file, described.column, strict=True))
    manual = (ROOT / "docs/researcher/import-export.md").read_text()
    assert all(f"`{file}`" in manual for file, *_ in list(dictionary.entries())[1:])

    samples = table(f"samples/{filled.floats.pk}")
    assert np.array_equal(samples.iloc[:, -2:], samples_of(filled.floats))
    assert samples.task.value_counts().to_dict() == {"a": 4200, "b": 4200}
    used = np.concatenate([live.plan.pipeline.features(t.signal()) for t in live.trials.all()])
    np.testing.assert_allclose(table(f"features/{live.pk}").filter(like="hz_"), used)
    row = table("sessions").set_index("session").loc[live.pk]
    assert (row.source, row.accuracy, row.model) == ("simulator", live.accuracy, live.model_id)
    assert table("practice")[["choice", "cue"]].values.tolist() == [live.pair]
    assert "'" + FORMULA in set(table("events").detail)
    assert "'+thirty" in set(table("attributes").value)
    [person] = [
        p for p in people_in(study_recordings("ours"), PIPELINES["default"]) if p.subject == "P-1"
    ]
    [score] = table("pair_scores").query("source == 'file'").score
    assert score == pairs.scored(person, PIPELINES["default"], 0)["by_trial"]
    assert json.loads((tmp_path / f"models/{live.model_id}.json").read_text()) == model_file.of(
        live.model
    )


@pytest.mark.usefixtures("unscoped")
def test_the_example_in_the_docs_reproduces_a_models_decisions(world):
    example = re.search(
        r"```python\n(.*?)```", (ROOT / "docs/developer/model-files.md").read_text(), re.S
    )[1]
    assert len(example.splitlines()) <= 10
    rng = np.random.default_rng(1)
    medians = Pipeline(bin_statistic="median", average="median", window_s=1, bins=1024)
    for n, (pipeline, rate) in enumerate(
        [(PIPELINES["default"], 512), (PIPELINES["paper"], 1000), (medians, 125)]
    ):
        layout = Layout(rate, ("A", "B"), "counts")
        x = rng.integers(-2000, 2000, (9701, 2), np.int16)
        session = recorded(world.north, f"M{n}", x, layout)
        features = pipeline.features(Signal.clean(layout, x))
        weights = rng.normal(size=features.shape[1])
        decoder = Model(pipeline, ("a", "b"), weights, 0.01 - np.median(features @ weights))
        stored = TrainedModel.objects.create(
            session=session, data=decoder.to_json(), **session.place
        )
        names = {"x": x, "model": json.loads(json.dumps(model_file.of(stored)))}
        exec(example, names)
        np.testing.assert_allclose(names["values"], decoder.decide(features), atol=1e-8)
        assert list(names["decisions"]) == ["ab"[int(v > 0)] for v in decoder.decide(features)]


def test_an_analyst_exports_only_their_sites_and_a_withdrawal_erases_the_file(world, client):
    with everywhere():
        Membership.objects.filter(user=world.colleague).update(role="analyst")
        mine, other = (Driver(world.sessions[name]).finish() for name in ("north", "south"))
    client.force_login(world.colleague)
    assert "south" not in client.get("/admin/export/").text
    refused = client.post("/admin/export/", {"sites": [world.south.pk], "format": "csv"})
    assert "sites" in refused.context["form"].errors
    assert client.get(f"/admin/models/{other.model_id}.json").status_code == 404
    assert client.get(f"/admin/models/{mine.model_id}.json").json()["pair"] == mine.pair
    started = client.post("/admin/export/", {"sites": [world.north.pk], "format": "csv"})
    with everywhere():
        job = Job.objects.get()
    while runner.advance(job.pk):
        pass
    assert "ours-csv.zip" in client.get(started.url).text
    with everywhere():
        Job.objects.update(state="running")  # as if the server had died just before the end
        assert not runner.advance(job.pk)
        with zipfile.ZipFile(job.folder / Job.objects.get(state="done").file) as packed:
            assert list(pd.read_csv(packed.open("ours-csv/subjects.csv")).subject) == ["NORTH"]
            assert not any(b"SOUTH" in packed.read(name) for name in packed.namelist())
        assert AuditEntry.objects.filter(action="exported", actor="colleague").count() == 2
        withdraw(mine.subject, "a test")
        assert Job.objects.get().state == "erased"


def test_the_command_overwrites_nothing_and_is_audited(world, tmp_path, unscoped):
    assert write(world.study, "bids", tmp_path)["sessions"] == 2
    with pytest.raises(InputError, match="nothing is overwritten"):
        write(world.study, "csv", tmp_path)
    assert {p.name for p in tmp_path.iterdir()} == {
        "README",
        "dataset_description.json",
        "sourcedata",
    }
    assert AuditEntry.objects.get(action="exported").actor == "the command line"


def test_codes_become_labels_that_differ_even_where_case_is_ignored():
    labels = bids.labels(["P-1", "P.1", "p1", "P1", "P1x2", "王", "李"])
    assert (labels["P1"], labels["P1x2"]) == ("sub-P1", "sub-P1x2")
    assert len({label.lower() for label in labels.values()}) == 7
    assert all(re.fullmatch("sub-[A-Za-z0-9]+", label) for label in labels.values())
