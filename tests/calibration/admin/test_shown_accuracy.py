"""A row describes one model, and no page gives an accuracy from a handful of trials."""

import csv
import io
import json
import re
import zipfile

import pytest

from bciweb.commands.export_study import write
from calibration.admin import session_detail
from calibration.api.tokens import issue
from calibration.enrolment.links import issue_personal_link
from calibration.models import Session, StudySettings
from calibration.participant import archive
from calibration.sessions import controls, model_versions
from calibration.sessions.summary import FEWEST_TRIALS
from devices.simulator.extremes import unvarying
from studies.access import everywhere
from tests.accounts import as_user
from tests.conftest import ADAPTIVE, PAPER, ROOT
from tests.driving import Driver
from tests.world import new_session


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_sessions_row_names_the_model_that_its_accuracy_is_of(world, client, tmp_path):
    with everywhere():
        StudySettings.objects.update(**ADAPTIVE)
        passed = Driver(new_session(world.north, "A", seed=0)).finish()
        with controls.changing(passed.pk) as session:
            model_versions.recentre(session, [session.model.decoder.weights] * 8)
        StudySettings.objects.update(**PAPER, first_tasks=6, first_s=20, next_s=20, test_s=20)
        failed = Driver(new_session(world.north, "P", seed=0), unvarying).finish()
        write(world.study, "csv", tmp_path)
        token = issue(world.owner, "script", read_only=True)
        kept = dict(Session.objects.values_list("pk", "model"))
    assert failed.state == "not_calibrated"

    def get(path):
        return client.get(f"/api/v1/{path}", headers={"Authorization": f"Bearer {token}"}).json()

    sessions = {int(row["session"]): row for row in rows_of(tmp_path / "sessions.csv")}
    models = {row["model"]: row for row in rows_of(tmp_path / "models.csv")}
    for pk in (passed.pk, failed.pk):
        row, answer = sessions[pk], get(f"sessions/{pk}")
        assert int(row["current_model"]) == answer["current_model"] == kept[pk]
        assert int(row["model"]) == answer["model"] != kept[pk]
        for name in ("first_task", "second_task", "accuracy", "test_trials"):
            assert row[name] == models[row["model"]][name]
        model = get(f"models/{answer['model']}")
        assert all(answer[name] == model[name] for name in ("pair", "accuracy", "test_trials"))
    assert sessions[world.sessions["south"].pk]["model"] == ""


@pytest.mark.parametrize("trials", [5, 6])
def test_pages_show_an_accuracy_from_six_trials_on_and_downloads_always(world, client, trials):
    score = {"accuracy": 0.371, "test_trials": trials}
    with everywhere():
        session = Driver(world.sessions["north"]).finish()
        Session.objects.filter(pk=session.pk).update(**score)
        session.trained_models.update(**score)
        home = issue_personal_link(session.subject.enrolments.get())
        packed = zipfile.ZipFile(io.BytesIO(b"".join(archive.zipped(session.subject, ""))))
    client.force_login(world.owner)
    listing = "/admin/calibration/session/"
    person = f"/admin/studies/subject/{session.subject_id}/change/"
    for address in (home, "/admin/", listing, f"{listing}{session.pk}/change/", person):
        page = client.get(address).text
        assert ("37%" in page) == (trials == 6), address
        assert bool(re.search("Too few trials|needs at least 6", page)) == (trials == 5), address
    assert f",{trials},0.371," in client.get("/admin/dashboard/accuracy.csv").text
    assert score.items() <= json.loads(packed.read("session-1/session.json")).items()
    assert score.items() <= json.loads(packed.read("session-1/models.json"))[0].items()


def test_a_protocols_story_holds_no_score_from_four_trials(world, unscoped):
    StudySettings.objects.update(**PAPER)
    session = new_session(world.north, "P", seed=0)
    session.settings |= {"first_s": 20, "next_s": 20, "test_s": 20, "threshold": 0.55}
    session.save()
    session = Driver(Session.objects.get(pk=session.pk)).finish()
    told = session_detail.of(session)
    assert (session.state, session.test_trials) == ("calibrated", 4)
    assert set(re.findall(r"\d+%", str(told["decisions"]))) == {"55%"}
    assert {cell["text"] for row in told["matrix"]["rows"] for cell in row["cells"]} == {"-"}


def test_the_browser_and_the_server_ask_for_as_many_trials():
    script = (ROOT / "frontend/use/texts.ts").read_text("utf-8")
    assert f"FEWEST_TRIALS = {FEWEST_TRIALS};" in script


@pytest.mark.parametrize(
    ("protocol", "label"), [("adaptive", "Fresh accuracy"), ("adaptive-2", "Accuracy to expect")]
)
def test_a_sessions_page_says_whether_its_accuracy_was_scored_or_is_expected(
    world, protocol, label
):
    with everywhere():
        StudySettings.objects.update(protocol=protocol, pipeline="default")
        passed = Driver(new_session(world.north, "A", seed=0)).finish()
    page = as_user(world.owner).get(f"/admin/calibration/session/{passed.pk}/change/")
    assert f"<dt>{label}, 95% interval" in page.text
