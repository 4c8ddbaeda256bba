from django import template

from calibration import story
from calibration.models import Session

register = template.Library()


@register.simple_tag
def recent_sessions() -> list[tuple[Session, str, str]]:
    sessions = Session.objects.select_related("subject", "site__study", "feed__stream")[:10]
    return [(session, story.source(session), story.accuracy(session)) for session in sessions]
