import json
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest

from bciweb import cli, installation
from calibration.admin.jobs import analysis
from calibration.enrolment.withdrawal import withdraw
from calibration.jobs import runner as running
from calibration.models import Job, Session, Trial
from calibration.science.analyses import drift, stages
from calibration.science.analyses.parts import Settings
from calibration.science.people import people_in
from calibration.sessions.recordings import study_recordings
from devices import wire
from devices.signal import Layout, Signal
from devices.streams import feeds, store
from studies.access import everywhere
from tests.press_rows import add_press
from tests.world import new_session


def record(session, source="headset", state="not_calibrated"):
    Session.objects.filter(pk=session.pk).update(state=state)
    values = np.random.default_rng(session.pk).integers(-99, 99, (6144, 1)).astype("int16")
    layout = Layout(128, ("Fp1",), "uV")
    seat = feeds.take_over(session.feed, "s" * 22, wire.Description(layout, "int16", source))
    frames = wire.frames_of(Signal.clean(layout, values))
    store.append(seat, [(frame, wire.encode(frame, "int16")) for frame in frames])
    for n in range(12):
        span = {"cue": n, "step": n, "task": "ab"[n % 2], "start": 512 * n, "stop": 512 * n + 512}
        Trial.objects.create(
            session=session, stream=seat.stream, state="kept", **span, **session.place
        )


@pytest.fixture
def job(world, client):
    with everywhere():
        for name in ("north", "south"):
            record(world.sessions[name])
    client.force_login(world.owner)
    client.post("/admin/analyse/", {"analysis": "drift", "sites": [world.north.pk, world.south.pk]})
    return current()


def current():
    with everywhere():
        return Job.objects.get()


def finish(job):
    while running.advance(job.pk):
        pass
    return current()


def test_a_job_resumes_person_by_person_and_equals_the_command(job, monkeypatch):
    assert running.advance(job.pk)
    assert (current().done, current().total) == (1, 3)
    (job.folder / "steps/row-1.part").write_text('{"cut off by a cra')
    asked, real = set(), drift.row
    monkeypatch.setattr(drift, "row", lambda one, *a: asked.add(one.subject) or real(one, *a))
    with zipfile.ZipFile(job.folder / finish(job).file) as packed:
        report = json.loads(packed.read("ours-drift/drift.json"))
    assert asked == {"SOUTH"}
    monkeypatch.setattr(stages, "cpu_count", lambda: 1)
    expected = stages.analyse("drift", people_in(study_recordings("ours"), None), Settings(), True)
    assert {key: report[key] for key in expected} == expected


def test_only_its_owner_opens_a_report_until_a_withdrawal_erases_it(job, world, client):
    finish(job)
    url = f"/admin/reports/{job.pk}/drift.html"
    assert url in client.get(f"/admin/calibration/job/{job.pk}/change/").text
    opened = client.get(url)
    assert "NORTH" in opened.text
    assert opened["Content-Security-Policy"].startswith("default-src 'none'")
    assert client.get(url.replace("html", "csv")).status_code == 200
    for other in (world.colleague, world.stranger):
        client.force_login(other)
        assert client.get(url).status_code == 404
    with everywhere():
        withdraw(world.sessions["south"].subject, "a test")
    client.force_login(world.owner)
    assert (current().state, client.get(url).status_code) == ("erased", 404)


def test_a_report_that_an_earlier_release_styled_differently_keeps_its_style(job, client):
    finish(job)
    (job.folder / "report" / "drift.html").write_text("<style>abc</style><h1>Drift</h1>")
    policy = client.get(f"/admin/reports/{job.pk}/drift.html")["Content-Security-Policy"]
    # The SHA-256 of "abc", from FIPS 180-2.
    assert "style-src 'sha256-ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=';" in policy


def test_cancelling_stops_the_job_and_removes_its_files(
    job, client, django_capture_on_commit_callbacks
):
    running.advance(job.pk)
    with django_capture_on_commit_callbacks(execute=True):
        client.post(f"/admin/calibration/job/{job.pk}/cancel/")
    assert not running.advance(job.pk)
    assert current().state == "cancelled"
    assert not job.folder.exists()


def test_a_job_with_nobody_to_analyse_says_why(job, world):
    with everywhere():
        Session.objects.update(excluded="asleep")
    assert finish(job).state == "failed"
    assert "excluded from analyses: asleep" in current().message


@pytest.mark.parametrize(("task", "is_told"), [("jaw", True), ("a", False)])
def test_an_analysis_of_a_gesture_says_where_the_sessions_own_presses_are(
    world, client, task, is_told
):
    with everywhere():
        record(world.sessions["north"])
        add_press(Session.objects.get(pk=world.sessions["north"].pk))
    client.force_login(world.owner)
    client.post("/admin/analyse/", {"analysis": "press", "task": task, "sites": [world.north.pk]})
    job = finish(current())
    assert (job.state, "on the dashboard" in job.message) == ("failed", is_told)


def test_ticked_sessions_reach_the_form_and_those_of_other_sites_do_not_count(world, client):
    north, south = (world.sessions[name].pk for name in ("north", "south"))
    client.force_login(world.colleague)
    ticked = {"action": "analyse", "_selected_action": [north]}
    assert "1 session that you ticked" in client.post("/admin/calibration/session/", ticked).text
    form = {"analysis": "pairs", "sessions": f"{north},{south}"}
    assert "does not use --bins" in client.post("/admin/analyse/", form | {"bins": "9"}).text
    assert "no trial of x" in client.post("/admin/analyse/", form | {"tasks": "x"}).text
    client.post("/admin/analyse/", form)
    assert current().options["sessions"] == [north]


@pytest.fixture
def command(world, capsys, monkeypatch):
    monkeypatch.setattr(installation, "open_database", lambda: None)
    monkeypatch.setattr(stages, "cpu_count", lambda: 1)

    def command(*flags):
        cli.main(["analyze", "drift", "--study", "ours", "--json", *flags])
        return json.loads(capsys.readouterr().out)

    return command


@pytest.mark.parametrize(
    ("asked", "also"),
    [
        ((), set()),
        (("simulated",), {"S (simulated)", "R (replayed)"}),
        (("unfinished",), {"SOUTH", "U"}),
        (("simulated", "unfinished"), {"S (simulated)", "R (replayed)", "SOUTH", "U"}),
    ],
)
def test_simulated_and_unfinished_sessions_count_only_on_request(
    world, client, command, asked, also
):
    with everywhere():
        record(world.sessions["north"])
        record(world.sessions["south"], state="stopped")
        record(new_session(world.north, "U"), state="running")
        record(new_session(world.north, "S"), "simulator")
        record(new_session(world.north, "R"), "replay", "calibrated")
    client.force_login(world.owner)
    form = {"analysis": "drift", "sites": [world.north.pk, world.south.pk]}
    client.post("/admin/analyse/", form | {f"include_{kind}": "on" for kind in asked})
    address = f"/admin/reports/{finish(current()).pk}/drift"
    stored = json.loads((current().folder / "report/drift.json").read_text())
    left_out = {"S (simulated)", "R (replayed)", "SOUTH", "U"} - also
    for report in (stored, command(*(f"--include-{kind}" for kind in asked))):
        assert {row["subject"] for row in report["subjects"]} == {"NORTH", *also}
        assert {row["subject"] for row in report["excluded"]} == left_out
    page = client.get(f"{address}.html").text
    assert f"Left out: {len(left_out)} people" in page
    assert ("is unfinished (stopped)" in page) == ("unfinished" not in asked)
    assert ("unfinished sessions are included: 2" in page) == ("unfinished" in asked)
    assert ("people is simulated" in page) == ("simulated" in asked)


def test_a_simulated_study_is_told_how_to_be_analysed(world, client, command, monkeypatch):
    with everywhere():
        for name in ("north", "south"):
            record(world.sessions[name], "simulator")
    with pytest.raises(SystemExit, match="--include-simulated"):
        command()
    assert len(command("--include-simulated")["subjects"]) == 2
    client.force_login(world.owner)
    client.post("/admin/analyse/", {"analysis": "drift", "sites": [world.north.pk]})
    assert "The form can include simulated sessions" in finish(current()).message
    assert not client.get("/admin/analyse/").context["form"]["include_simulated"].value()
    monkeypatch.setattr(analysis, "study", SimpleNamespace(is_demo=lambda user: True))
    assert client.get("/admin/analyse/").context["form"]["include_simulated"].value()
