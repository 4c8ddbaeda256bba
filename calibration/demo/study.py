"""The demo study, its researcher and its sessions."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

from django.contrib.auth.backends import ModelBackend
from django.contrib.auth.models import AnonymousUser, User
from django.db import transaction

from calibration.enrolment.links import create_session
from calibration.enrolment.study_templates import fill_in_defaults
from calibration.models import MentalTask, StudySettings
from devices.simulator import population
from studies.access import everywhere, study_scope
from studies.errors import InputError
from studies.models import Membership, Role, Site, Study, Subject

USERNAME = "demo"
# Tells the demo's login from a real one that happens to have its name.
DEMO_MARK = "demo@bciweb.invalid"


def person(number: int) -> int:
    """The seed of the demo's nth simulated person. Each has a strong pair, so most pass."""
    strong = (seed for seed in count() if population.group_of(seed) == "strong")
    return next(islice(strong, number, None))


def warm_up() -> None:
    """The first person drawn with each electrode position takes a while."""
    for number in range(6):
        population.draw(person(number))


@dataclass
class Demo:
    study: Study
    speed: float
    replay: dict[str, Any] | None = None
    tasks: tuple[MentalTask, ...] = ()
    sessions_made: int = 0
    is_filling: Callable[[], bool] = bool

    def new_session(self) -> str:
        """The path of its link."""
        simulator = {
            "source": "simulator",
            # So that the first run is sure to show the whole way to a switch.
            "kind": "drawn" if self.sessions_made else "unmistakable",
            "person": person(self.sessions_made),
            "speed": self.speed,
        }
        self.sessions_made += 1
        with study_scope(self.study), transaction.atomic():
            number = Subject.objects.filter(code__startswith="D").count() + 1
            while Subject.objects.filter(code=f"D{number:03}").exists():
                number += 1
            subject = Subject.objects.create(code=f"D{number:03}", site=Site.objects.earliest("pk"))
            stand_in = self.replay or simulator
            return create_session(subject, tasks=self.tasks, stand_in=stand_in, seed=0)[1]


# Set only by `bciweb demo`, which listens on loopback alone.
running: Demo | None = None


@transaction.atomic
def set_up(password: str) -> Study:
    with everywhere():
        study, new_study = Study.objects.get_or_create(slug="demo", defaults={"name": "Demo study"})
        user, new_user = User.objects.get_or_create(username=USERNAME, defaults={"is_staff": True})
        if not (new_study and new_user) and not is_demo(user):
            raise InputError(
                "This data folder has a study or a user of its own called demo. "
                "Set BCIWEB_DATA_DIR to another folder for the demo."
            )
        if new_study:
            user.email = DEMO_MARK
            Site.objects.create(study=study, slug="here", name="This computer")
            StudySettings.objects.create(study=study, offer_simulator=True)
            fill_in_defaults(study)
            Membership.objects.create(study=study, user=user, role=Role.OWNER)
        if not user.check_password(password):
            user.set_password(password)
            user.save()
    return study


def is_demo(user: User | AnonymousUser | None) -> bool:
    return isinstance(user, User) and user.email == DEMO_MARK


class Backend(ModelBackend):
    """The demo's password is kept in the clear, so it opens nothing on a real server."""

    def user_can_authenticate(self, user: User | AnonymousUser | None) -> bool:
        return super().user_can_authenticate(user) and (running is not None or not is_demo(user))
