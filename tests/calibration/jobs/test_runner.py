import pytest

from calibration import tasks
from calibration.enrolment.withdrawal import withdraw
from calibration.jobs import runner
from calibration.jobs.imports import job as importing
from calibration.jobs.imports import streams
from calibration.models import Job, Session
from devices.models import Stream
from studies.access import everywhere
from studies.models import Membership
from tests.accounts import as_user, let_pass
from tests.imports import cancel, confirm, finished, page_of, previewed, rows, send, table

FILES = {"a.csv": table("NORTH", trials=1), "b.csv": table("B", trials=1)}


@pytest.fixture
def client(world):
    return as_user(world.colleague)


@pytest.fixture
def job(world, client):
    return previewed(client, world.north, FILES)


@pytest.fixture
def committing(django_capture_on_commit_callbacks):
    return lambda: django_capture_on_commit_callbacks(execute=True)


def after_the_second_stream(monkeypatch, happen):
    write, written = streams.write, []

    def writing(*arguments):
        written.append(write(*arguments))
        if len(written) == 2:
            happen()
        return written[-1]

    monkeypatch.setattr(streams, "write", writing)


def test_only_its_owner_sees_confirms_or_cancels_a_job(world, client, job):
    for other in map(as_user, (world.owner, world.stranger)):
        tries = other.get(page_of(job)), confirm(other, job), cancel(other, job)
        assert [answer.status_code for answer in tries] == [404] * 3
        assert page_of(job) not in other.get("/admin/calibration/job/").text
    assert page_of(job) in client.get("/admin/calibration/job/").text
    assert finished(job).state == "asking"


def test_cancelling_a_preview_erases_the_upload_for_good(client, job, committing):
    with committing():
        cancel(client, job)
    confirm(client, job)
    assert (finished(job).state, job.folder.exists()) == ("cancelled", False)


def test_cancelling_midway_keeps_whole_files_only(client, job, monkeypatch):
    after_the_second_stream(monkeypatch, lambda: cancel(client, job))
    confirm(client, job)
    assert (finished(job).state, job.folder.exists()) == ("cancelled", False)
    assert len(rows(Session, kind="imported")) == len(rows(Stream)) == 1


def test_a_job_that_was_cut_off_is_queued_again_and_stores_each_file_once(client, job, monkeypatch):
    def die():
        raise SystemExit

    after_the_second_stream(monkeypatch, die)
    confirm(client, job)
    with pytest.raises(SystemExit):
        finished(job)
    monkeypatch.setattr(tasks.tidy_up, "delay", tasks.tidy_up)
    monkeypatch.setattr(tasks.advance_job, "delay", tasks.advance_job)
    for task, arguments in tasks.chores() + tasks.owed():
        task.delay(*arguments)
    assert [(j.state, j.message, j.done) for j in rows(Job)] == [("done", "2 files stored.", 2)]
    assert len(rows(Session, kind="imported")) == len(rows(Stream)) == 2


def test_a_withdrawal_erases_an_upload_that_holds_that_person(world, job, committing):
    with committing():
        withdraw(world.sessions["north"].subject, "a test")
    assert (finished(job).state, job.folder.exists()) == ("erased", False)


def test_a_job_fails_once_its_owner_has_lost_the_right(world, client, job):
    confirm(client, job)
    with everywhere():
        Membership.objects.filter(user=world.colleague).update(role="analyst")
    assert "no longer have the right" in finished(job).message
    assert not rows(Stream)
    assert client.get(page_of(job)).status_code == 404


def test_an_upload_that_nobody_confirms_is_erased(job, monkeypatch, committing):
    let_pass(monkeypatch, hours=runner.UNANSWERED_HOURS + 1)
    with committing():
        tasks.tidy_up()
    assert (finished(job).state, job.folder.exists()) == ("cancelled", False)


def test_a_fault_fails_the_job_and_erases_its_files(client, job, monkeypatch):
    monkeypatch.setattr(importing, "work", lambda job: 1 / 0)
    confirm(client, job)
    assert (finished(job).state, job.folder.exists()) == ("failed", False)


def test_one_person_has_a_limited_number_of_unfinished_jobs(world, client, job, monkeypatch):
    monkeypatch.setattr(runner, "MAX_RUNNING", 1)
    assert "unfinished jobs" in send(client, world.north, FILES).text
    assert rows(Job) == [job]
