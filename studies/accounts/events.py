"""What follows from a login, a logout or a change of rights, wherever in the code it was made."""

from typing import Any

from django.contrib.auth import user_logged_in, user_logged_out, user_login_failed
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models.signals import m2m_changed, post_delete, post_save
from django.dispatch import Signal, receiver
from django.http import HttpRequest

from studies.accounts.address import client_address
from studies.accounts.middleware import mark_used
from studies.accounts.sockets import access_changed
from studies.accounts.trail import note
from studies.models import Membership, PasswordLink

# Sent with `user_id`, after the change is committed.
rights_changed = Signal()


def _changed(user_id: int) -> None:
    access_changed(user_id)
    transaction.on_commit(lambda: rights_changed.send(None, user_id=user_id))


@receiver([post_save, post_delete], sender=Membership)
def _membership_changed(instance: Membership, created: bool = False, **_: Any) -> None:
    if not created:
        _changed(instance.user_id)


@receiver(m2m_changed, sender=Membership.sites.through)
def _sites_changed(instance: Any, action: str, **_: Any) -> None:
    if isinstance(instance, Membership) and action in ("post_remove", "post_clear"):
        _changed(instance.user_id)


@receiver(post_save, sender=User)
def _login_changed(instance: User, created: bool, update_fields: Any, **_: Any) -> None:
    if not created and update_fields != {"last_login"}:
        PasswordLink.objects.filter(user=instance).delete()
        _changed(instance.pk)


@receiver(user_logged_in)
def _logged_in(request: HttpRequest, user: User, **_: Any) -> None:
    mark_used(request)
    note(user.username, user, f"Logged in from {client_address(request)}")


@receiver(user_logged_out)
def _logged_out(user: User | None, **_: Any) -> None:
    if user:
        note(user.username, user, "Logged out")
        access_changed(user.pk)


@receiver(user_login_failed)
def _failed(credentials: dict[str, Any], request: HttpRequest | None = None, **_: Any) -> None:
    # A name that is nobody's is left out: it is often a password typed into the wrong field.
    user = User.objects.filter(username=credentials.get("username", "")).first()
    if user and request:
        note("someone unknown", user, f"Failed login from {client_address(request)}")
