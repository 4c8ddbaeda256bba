from types import SimpleNamespace

import pytest
from django.contrib.auth.models import User

from bciweb import bundle
from calibration.enrolment.links import create_session
from calibration.enrolment.study_templates import fill_in_defaults
from calibration.models import StudySettings
from studies import consent
from studies.access import everywhere
from studies.models import Membership, Site, Study, Subject
from tests.conftest import ADAPTIVE, ROOT

bundle.refresh_messages(ROOT)


def new_study(slug, *sites):
    study = Study.objects.create(name=slug.title(), slug=slug)
    fill_in_defaults(study)
    return study, *(Site.objects.create(study=study, name=name, slug=name) for name in sites)


def new_session(site, code, consented=True, **options):
    session, link = create_session(Subject.objects.create(site=site, code=code), **options)
    session.link = link
    if consented:
        consent.give(session.subject)
    return session


@pytest.fixture
def world(db):
    """Two sites of one study and another study, with an owner, a colleague and a stranger."""
    with everywhere():
        study, north, south = new_study("ours", "north", "south")
        other, west = new_study("theirs", "west")
        owner, colleague, stranger = (
            User.objects.create_user(name, is_staff=True)
            for name in ("owner", "colleague", "stranger")
        )
        Membership.objects.create(study=study, user=owner, role="owner")
        Membership.objects.create(
            study=study, user=colleague, role="coordinator", all_sites=False
        ).sites.add(north)
        Membership.objects.create(study=other, user=stranger, role="owner")
        sessions = {s.slug: new_session(s, s.slug.upper(), seed=0) for s in (north, south, west)}
    return SimpleNamespace(**locals())


@pytest.fixture
def adaptive(world):
    """Sessions made from now on have the adaptive protocol and its pipeline."""
    with everywhere():
        StudySettings.objects.update(**ADAPTIVE)


@pytest.fixture
def unscoped():
    with everywhere():
        yield
