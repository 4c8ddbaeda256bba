import pytest

from calibration.enrolment.links import issue_personal_link
from calibration.models import Session
from calibration.sessions import controls
from studies.models import Study

pytestmark = pytest.mark.usefixtures("unscoped")


@pytest.fixture
def stopped(world):
    session = world.sessions["north"]
    with controls.changing(session.pk) as changed:
        controls.stop(changed)
    return session


def test_someone_with_a_personal_link_can_start_again_with_the_press_first(stopped, client):
    issue_personal_link(stopped.subject.enrolments.get())
    assert "Try the tasks again" in client.get(stopped.link).text
    link = client.post(f"{stopped.link}again/", {"press": ""}).url
    assert client.get(link).context["setup"]["press"] == "first"
    Study.objects.update(state="paused")
    assert client.post(f"{stopped.link}again/").status_code == 409


def test_a_sessions_link_alone_starts_no_other_session(stopped, client):
    assert "Your researcher can give you a new link" in client.get(stopped.link).text
    assert client.post(f"{stopped.link}again/").status_code == 409
    assert Session.objects.filter(subject=stopped.subject).count() == 1
