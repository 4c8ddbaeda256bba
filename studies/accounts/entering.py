"""The pages of someone who cannot log in yet."""

from datetime import timedelta
from typing import Any

from axes.utils import reset as unlock
from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.forms import SetPasswordForm
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache

from studies import audit
from studies.access import study_scope
from studies.accounts import links
from studies.accounts.forms import ForgotForm, NewLoginForm
from studies.accounts.member_forms import address_in, role_of
from studies.accounts.trail import note
from studies.models import Invitation, Membership, PasswordLink, Role
from studies.rules import Open, rule

BETWEEN_MAILS = timedelta(minutes=5)


def _posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def _gone(request: HttpRequest) -> HttpResponse:
    return render(request, "accounts/gone.html", status=404)


def _log_in(request: HttpRequest, user: User) -> None:
    auth.login(request, user, settings.AUTHENTICATION_BACKENDS[-1])


@rule(Open.SECRET)
@never_cache
@transaction.atomic
def first_owner(request: HttpRequest, token: str) -> HttpResponse:
    link = links.first_owner_link(token)
    if link is None:
        return _gone(request)
    form = NewLoginForm(_posted(request), instance=User(is_superuser=True), label_suffix="")
    if not form.is_valid():
        return render(request, "accounts/first_owner.html", {"form": form})
    if not link.delete()[0]:
        return _gone(request)
    user = form.save()
    note(user.username, user, "Created as the first owner")
    _log_in(request, user)
    return redirect("admin:studies_study_add")


@rule(Open.SECRET)
@never_cache
@transaction.atomic
def invitation(request: HttpRequest, token: str) -> HttpResponse:
    offer = links.open_invitation(token)
    if offer is None:
        return _gone(request)
    with study_scope(offer.study):
        user = request.user if isinstance(request.user, User) else None
        is_member = bool(user and Membership.objects.filter(user=user).exists())
        joins = "join" in request.POST
        if user and joins and not is_member:
            return _accept(request, offer, user)
        initial = {"username": offer.name.replace(" ", "."), "email": address_in(offer.name)}
        form = NewLoginForm(None if joins else _posted(request), initial=initial, label_suffix="")
        if form.is_valid():
            return _accept(request, offer, form.save())
        context = {"form": form, "offer": offer, "role": role_of(offer), "is_member": is_member}
        return render(request, "accounts/invitation.html", context)


def _accept(request: HttpRequest, offer: Invitation, user: User) -> HttpResponse:
    sites = list(offer.sites.all())
    if not offer.delete()[0]:  # another request was first
        transaction.set_rollback(True)
        return HttpResponse(status=409)
    member = Membership.objects.create(
        study=offer.study, user=user, role=offer.role, all_sites=offer.all_sites
    )
    member.sites.set(sites)
    detail = f"{role_of(member)}, invited by {offer.issued_by} as {offer.name}"
    audit.record(user.username, audit.Action.ADDED, member, detail)
    if request.user != user:
        _log_in(request, user)
    return redirect("station" if member.role == Role.STATION else "admin:index")


@rule(Open.SECRET)
@never_cache
@transaction.atomic
def password_reset(request: HttpRequest, token: str) -> HttpResponse:
    user = links.user_to_reset(token)
    if user is None:
        return _gone(request)
    form = SetPasswordForm(user, _posted(request), label_suffix="")
    if not form.is_valid():
        return render(request, "accounts/reset.html", {"form": form, "login": user})
    form.save()  # which deletes the login's links
    unlock(username=user.username)
    note(user.username, user, "Password set by a link")
    # The link logs nobody in, so it is no way around the second step.
    messages.success(request, "Your password is set. Log in with it.")
    return redirect("admin:login")


@rule(Open.PUBLIC)
@never_cache
def forgot(request: HttpRequest) -> HttpResponse:
    """The answer is the same whether or not the login exists."""
    form = ForgotForm(_posted(request), label_suffix="")
    if asked := settings.SENDS_MAIL and form.is_valid():
        name = form.cleaned_data["name"]
        named = User.objects.filter(Q(username=name) | Q(email__iexact=name), is_active=True)
        recent = PasswordLink.objects.filter(created_at__gt=timezone.now() - BETWEEN_MAILS)
        for user in named.exclude(email=""):
            if not recent.filter(user=user).exists():
                links.mail_reset(user, links.absolute(request, links.reset_path(user)))
                note("someone unknown", user, "Asked for a password link")
    context = {"form": form, "asked": asked, "sends_mail": settings.SENDS_MAIL}
    return render(request, "accounts/forgot.html", context)
