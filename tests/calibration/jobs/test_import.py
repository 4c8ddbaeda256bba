import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from django.db import connection

from bciweb import cli, installation
from calibration.admin.jobs import import_form
from calibration.enrolment.withdrawal import withdraw
from calibration.jobs.imports import streams
from calibration.jobs.imports.importer import Importer
from calibration.models import Job, Session, Trial
from calibration.science.analyses import pairs
from calibration.science.decoders import PIPELINES
from calibration.science.people import people_in
from calibration.sessions import recordings as stored
from devices import wire
from devices.models import Chunk, Stream
from devices.readers import ReadOptions, read_recordings
from devices.readers.paths import FileReading
from devices.signal import NEUROSKY, Kind, Layout, Recording, Signal, Span
from devices.streams import store
from studies.access import everywhere, study_scope
from studies.models import Enrolment, Study, Subject
from tests.accounts import as_user, member, trail
from tests.imports import confirm, finished, page_of, previewed, rows, send, table


@pytest.fixture
def run(world, tmp_path, capsys, monkeypatch):
    """The command on a folder of these files: its complaint, if it exits with one, and its JSON."""
    monkeypatch.setattr(installation, "open_database", lambda: None)

    def run(files, *options, site="north"):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content)
        place = ["--study", "ours", "--site", site]
        complaint = None
        try:
            cli.main(["import_recordings", str(tmp_path), *place, "--json", "--rate=128", *options])
        except SystemExit as stop:
            complaint = stop.code
        return complaint, json.loads(capsys.readouterr().out or "null")

    return run


def imported():
    return rows(Session, kind="imported")


def take(world, *recordings, tick=lambda: None):
    with study_scope(world.study):
        file = FileReading("a file", "ab" * 32, list(recordings), None)
        return Importer(world.north, ReadOptions(), "a test", tick=tick).take(file, dry_run=False)


def recording(subject="A", samples=3000):
    signal = Signal.clean(NEUROSKY, np.arange(samples)[:, None] % 100)
    return Recording("table", "", subject, signal, (Span("rest", 0, 10, "g"),))


def whole_database():
    with connection.cursor() as cursor:
        names = connection.introspection.table_names()
        return repr([cursor.execute(f'SELECT * FROM "{name}"').fetchall() for name in names])


@pytest.mark.parametrize("segment_s", [None, 2.3])
def test_a_stored_study_scores_exactly_as_its_files_do(run, tmp_path, segment_s):
    files = {"one.csv": table("A", "B"), "two.csv": table("A", seed=1)}
    assert run(files, *([f"--segment={segment_s}"] if segment_s else []))[0] is None
    pipeline = PIPELINES["default"]

    def scores(recordings):
        return [pairs.scored(person, pipeline, 0) for person in people_in(recordings, pipeline)]

    expected = scores(read_recordings(tmp_path, ReadOptions(rate_hz=128, segment_s=segment_s)))
    assert [row["subject"] for row in expected] == ["A", "B"]
    assert scores(stored.study_recordings("ours")) == expected


def test_a_bad_file_is_reported_while_the_rest_are_stored_once(run, world):
    files = {"a.csv": table("A"), "b.csv": b"subject,task,trial,Fp1\nB,x,1,what\nB,x,1,3\n"}
    complaint, said = run(files | {"c.csv": table("A"), "d.csv": table("D")})
    assert "1 of 4" in complaint
    assert [file["status"] for file in said["files"]] == ["stored", "failed", "duplicate", "stored"]
    assert "b.csv" in said["files"][1]["error"]
    assert run({})[1]["summary"] == {"stored": 0, "ready": 0, "duplicate": 3, "failed": 1}
    assert len(imported()) == 2
    assert [detail for *_, detail in trail(world.study)].count("imported from table") == 2


def test_a_dry_run_changes_nothing(run):
    before = whole_database()
    complaint, said = run({"a.csv": table("A"), "copy.csv": table("A")}, "--dry-run")
    assert (complaint, [file["status"] for file in said["files"]]) == (None, ["ready", "duplicate"])
    assert said["files"][0]["recordings"][0]["trials"] == {"rest": 4, "sums": 4}
    assert whole_database() == before


def test_an_unknown_site_and_a_closed_study_are_refused(run, world):
    assert "north, south" in run({"a.csv": table("A")}, site="west")[0]
    with everywhere():
        Study.objects.update(state="closed")
    assert "closed" in run({})[0]
    assert not imported()


def test_codes_are_made_valid_without_merging_people(world):
    names = ["P 1", "P/1", "P-1", "p-1", "north", "?", "x" * 50, "x" * 51]
    assert take(world, *map(recording, names)).status == "stored"
    subjects = rows(Subject, sessions__kind="imported")
    assert len({subject.code.casefold() for subject in subjects} - {"north"}) == len(names)
    for subject in subjects:
        Subject._meta.get_field("code").clean(subject.code, None)


@pytest.mark.parametrize("code", ["NORTH", "north"])
def test_a_file_with_someone_who_has_withdrawn_is_refused_whole(run, world, code):
    withdraw(world.sessions["north"].subject, "a test")
    assert "withdrawn" in run({"a.csv": table("A", code)})[1]["files"][0]["error"]
    assert not rows(Subject, code="A")
    assert not rows(Stream)


def test_a_withdrawal_while_the_signal_is_written_leaves_nothing(world):
    def leave():
        if rows(Chunk) and not connection.savepoint_ids[1:]:
            withdraw(world.sessions["north"].subject, "a test")

    assert "withdrawn" in take(world, recording(), recording("NORTH"), tick=leave).error
    assert not rows(Subject, code="A") + rows(Stream) + rows(Chunk) + rows(Trial)


def test_what_a_killed_import_left_is_cleared_by_the_next(world):
    with everywhere():
        streams.write(recording().signal, streams.describe(recording()), world.north, lambda: None)
    take(world, recording())
    assert [stream.feed_id for stream in rows(Stream)] == [imported()[0].feed_id]


@pytest.mark.parametrize("kind", ["int16", "int32", "float32", "float64", "spectra"])
def test_values_contact_and_gaps_come_back_as_they_were(world, monkeypatch, kind):
    monkeypatch.setattr(streams, "BLOCK_CHUNKS", 2)
    rng, contact = np.random.default_rng(0), np.repeat([0, 200, 0, 26], 3000).astype(np.uint8)
    values = rng.normal(0, 1e6 if kind == "int32" else 99, (12000, 1))
    signal = Signal(NEUROSKY, values, contact, gaps=np.array([5, 4096, 9001]))
    if kind == "spectra":
        layout = Layout(512, ("EEG",), "power", Kind.SPECTRA, 512, 500, (1.0, 2.0, 3.0))
        last = np.arange(511, 12000, 500)
        spectra = rng.random((len(last), 1, 3))
        signal = replace(signal, layout=layout, values=spectra, row_last=last, row_flags=last % 2)
    else:
        signal = replace(signal, values=values.astype(int if "int" in kind else kind))
    take(world, replace(recording(), signal=signal))
    with everywhere():
        stream = Stream.objects.get()
        back = store.read(stream, 0, stream.samples)
    assert (stream.dtype, back.layout) == (kind.replace("spectra", "float64"), signal.layout)
    for name in ("values", "contact", "gaps", "row_last", "row_flags"):
        assert np.array_equal(getattr(back, name), getattr(signal, name)), name


def test_a_value_that_could_not_be_read_back_is_refused(world):
    broken = replace(recording(), signal=Signal.clean(NEUROSKY, np.full((20, 1), np.nan)))
    assert "finite" in take(world, recording("B"), broken).error
    assert not rows(Stream)


def test_no_sender_can_claim_to_be_a_file():
    with pytest.raises(wire.Refusal):
        wire.Description.from_json(wire.Description(NEUROSKY, "int16", "file").to_json())


def test_simulated_data_stays_labelled(world):
    take(world, recording("A (simulated)"))
    assert [one.subject for one in stored.study_recordings("ours")] == ["A (simulated)"]
    page = as_user(world.owner).get(f"/admin/calibration/session/{imported()[0].pk}/change/")
    assert "Simulated data" in page.text


def test_an_upload_is_previewed_then_stored_and_its_names_are_not(world, data):
    archive, client = io.BytesIO(), as_user(world.colleague)
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("surname-folder/surname-table.csv", table("A"))
    files = {
        "surname.zip": archive.getvalue(),
        "surname-bad.csv": b"subject,task,trial,a\nB,x,1,?\n",
    }
    job = previewed(client, world.north, files, label="sums=<b>")
    page = client.get(page_of(job)).text
    for shown in ("1 participant, 8 trials", "&lt;b&gt;", "surname-bad.csv", "<polyline"):
        assert shown in page
    assert str(job.folder) not in page
    assert not imported()
    confirm(client, job)
    assert finished(job).message == "1 file stored. 1 file left out."
    named = {"surname-name.edf": (data / "arithmetic" / "Subject00_rest.edf").read_bytes()}
    confirm(client, second := previewed(client, world.north, named, rate=""))
    assert finished(second).message == "1 file stored."
    assert "surname" not in whole_database()
    assert {path.name for one in (job, second) for path in one.folder.rglob("*")} <= {".lock"}


def test_a_coordinator_adds_data_only_to_people_and_sites_of_their_own(world):
    client, files = as_user(world.colleague), {"a.csv": table("SOUTH")}
    assert "site" in send(client, world.south, files).context["form"].errors
    confirm(client, job := previewed(client, world.north, files))
    assert "a site that is not yours" in job.details["errors"]["rows"][0]
    assert finished(job).message == "1 file left out."
    assert not imported() + rows(Enrolment, site=world.north, subject__code="SOUTH")
    confirm(owner := as_user(world.owner), job := previewed(owner, world.north, files))
    finished(job)
    assert imported()[0].subject_id == world.sessions["south"].subject_id
    analyst = as_user(member(world.study, "analyst", "analyst").user)
    assert send(analyst, world.north, files).status_code == 404


@pytest.mark.parametrize(
    ("fields", "size", "cause"),
    [({}, 101, "too much"), ({"rate": 5}, 1, "outside"), ({"label": "x"}, 1, "OLD=NEW")],
)
def test_too_large_an_upload_or_a_wrong_option_makes_no_job(
    world, monkeypatch, fields, size, cause
):
    monkeypatch.setattr(import_form, "MAX_UPLOAD_BYTES", 100)
    assert cause in send(as_user(world.owner), world.north, {"a": b"x" * size}, **fields).text
    assert not rows(Job)


def test_an_imported_session_opens_has_no_link_and_stays_off_the_dashboard(run, world):
    run({"a.csv": table("A", seconds=2)}, "--label=sums=$x")
    client, path = as_user(world.owner), f"/admin/calibration/session/{imported()[0].pk}/"
    page = client.get(f"{path}change/").text
    assert "Imported" in page
    assert "Issue a new link" not in page
    assert client.post(f"{path}link/").status_code == 404
    for figure in ("timeline", "spectra", "contact"):
        assert "<svg" in client.get(f"{path}{figure}.svg").text
    chosen = client.get("/admin/?source=all").context["chosen"]
    assert (chosen.sessions, chosen.under_way, chosen.other_source) == ([], 0, 0)
    asked = {"subject": imported()[0].subject_id, "kind": "imported"}
    assert "kind" in client.post("/admin/calibration/session/add/", asked).context["form"].errors
