from django.contrib.auth.models import User
from django.http import HttpRequest

from studies import audit
from studies.access import everywhere
from studies.models import Membership


def note(who: HttpRequest | str, user: User, event: str) -> None:
    """What happens to a login goes into the audit trail of each study that it opens."""
    with everywhere():
        studies = list(Membership.objects.filter(user=user).values_list("study", flat=True))
    audit.record_for(studies or [None], who, audit.Action.ACCOUNT, f"login: {user}", event)
