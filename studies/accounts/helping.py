"""What an owner or a superuser does for someone else's login."""

from axes.utils import reset as unlock
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from studies.accounts import links
from studies.accounts.forms import user_of
from studies.accounts.trail import note
from studies.admin.base import page

MEMBERS = "admin:studies_membership_changelist"


def deliver(request: HttpRequest, title: str, link: str, life: str, mailed: str) -> HttpResponse:
    """A link that went by mail is shown to nobody."""
    if mailed:
        messages.success(request, f"The link was sent to {mailed}.")
        return redirect(MEMBERS)
    return page(request, "accounts/link.html", title, link=link, life=life)


def reset_link(request: HttpRequest, user: User) -> HttpResponse:
    if not links.may_reset(user_of(request), user):
        messages.error(request, f"{user} is inactive, or has rights beyond the studies you own.")
        return redirect(MEMBERS)
    link = links.absolute(request, links.reset_path(user, user_of(request)))
    note(request, user, "Password link issued")
    mailed = user.email if links.mail_reset(user, link) else ""
    return deliver(request, f"Password link for {user}", link, "24 hours", mailed)


def unlock_login(request: HttpRequest, user: User) -> None:
    unlock(username=user.username)
    note(request, user, "Unlocked")
    messages.success(request, f"{user} can try to log in again.")
