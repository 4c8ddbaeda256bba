"""Expiring single-use links: who may issue them, and how they reach their reader."""

import logging
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import send_mail
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone

from studies.access import Reach, Right, find
from studies.models import Invitation, PasswordLink
from studies.secrets import digest, new_token

INVITATION_LIFE = timedelta(days=7)
PASSWORD_LIFE = timedelta(hours=24)


def invite(issuer: User, *, sites: Any, **fields: Any) -> tuple[Invitation, str]:
    """The invitation and the path of its link. It replaces an earlier one to the same name."""
    Invitation.objects.filter(study=fields["study"], name=fields["name"]).delete()
    token = new_token()
    invitation = Invitation.objects.create(
        token_hash=digest(token),
        expires_at=timezone.now() + INVITATION_LIFE,
        issued_by=issuer,
        **fields,
    )
    invitation.sites.set(sites)
    return invitation, reverse("invitation", args=[token])


def open_invitation(token: str) -> Invitation | None:
    """It lapses with its issuer's ownership, or an owner could keep a way back in."""
    found = find(Invitation, token_hash=digest(token), expires_at__gt=timezone.now())
    return found if found and Reach.of(found.issued_by).may(Right.MANAGE, found) else None


def may_reset(issuer: User, user: User) -> bool:
    """Whoever holds a reset link can become that login, so it must give them nothing new."""
    reach = Reach.of(issuer)
    if reach.is_superuser or not user.is_active:
        return user.is_active
    theirs = set(Reach.of(user).roles)
    return not user.is_superuser and bool(theirs) and theirs <= set(reach.studies(Right.MANAGE))


def _password_token(user: User | None, issuer: User | None) -> str:
    PasswordLink.objects.filter(user=user, issued_by=issuer).delete()
    token, until = new_token(), timezone.now() + PASSWORD_LIFE
    PasswordLink.objects.create(
        user=user, issued_by=issuer, token_hash=digest(token), expires_at=until
    )
    return token


def reset_path(user: User, issuer: User | None = None) -> str:
    return reverse("password_reset", args=[_password_token(user, issuer)])


def user_to_reset(token: str) -> User | None:
    """Rights are checked again, since the login may have joined another study meanwhile."""
    link = find(PasswordLink, token_hash=digest(token), expires_at__gt=timezone.now())
    if link is None or link.user is None or not link.user.is_active:
        return None
    return link.user if link.issued_by is None or may_reset(link.issued_by, link.user) else None


def first_owner_path() -> str | None:
    """None once the installation has a superuser."""
    if User.objects.filter(is_superuser=True).exists():
        return None
    return reverse("first_owner", args=[_password_token(None, None)])


def first_owner_link(token: str) -> PasswordLink | None:
    if User.objects.filter(is_superuser=True).exists():
        return None
    return find(PasswordLink, user=None, token_hash=digest(token), expires_at__gt=timezone.now())


def absolute(request: HttpRequest, path: str) -> str:
    return settings.PUBLIC_URL + path if settings.PUBLIC_URL else request.build_absolute_uri(path)


def mail(address: str, subject: str, text: str) -> bool:
    """Whether it was sent."""
    if not (settings.SENDS_MAIL and address):
        return False
    try:
        return bool(send_mail(subject, text, None, [address]))
    except OSError as error:
        logging.getLogger(__name__).error("Cannot send mail: %s", error)
        return False


def mail_reset(user: User, link: str) -> bool:
    text = (
        f"Choose a new password for the bciweb login {user}:\n\n{link}\n\n"
        "The link works once, for 24 hours. If you did not ask for it, ignore this mail.\n"
    )
    return mail(user.email, "Your bciweb password", text)


def mail_invitation(invitation: Invitation, address: str, link: str) -> bool:
    text = (
        f"{invitation.issued_by} invites you to the study “{invitation.study}” "
        f"as {invitation.role}:\n\n{link}\n\nThe link works once, for 7 days.\n"
    )
    return mail(address, "An invitation to a study on bciweb", text)
