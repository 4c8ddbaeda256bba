"""A person's own account page."""

from base64 import b32encode

import segno
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.cache import never_cache

from studies.access import everywhere
from studies.accounts import two_step
from studies.accounts.forms import PasswordForm, TurnOnForm, user_of
from studies.accounts.member_forms import sites_of
from studies.accounts.trail import note
from studies.admin.base import page
from studies.models import Membership, RecoveryCode
from studies.rules import Open, rule


@rule(Open.LOGIN)
@never_cache
def account(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    with everywhere():  # a station may read nothing, but does know its own role
        mine = Membership.objects.filter(user=user).select_related("study")
        roles = [(m.study.name, m.role, sites_of(m)) for m in mine.prefetch_related("sites")]
    left = RecoveryCode.objects.filter(user=user).count()
    is_on = two_step.is_on(user)
    return page(request, "accounts/account.html", "My account", roles=roles, is_on=is_on, left=left)


@rule(Open.LOGIN)
@never_cache
def two_step_page(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    return _turn_off(request) if two_step.is_on(user) else _turn_on(request)


def _turn_on(request: HttpRequest) -> HttpResponse:
    user, form = user_of(request), TurnOnForm(request)
    if "turn_on" not in request.POST:
        # A new key each time, so that nobody who saw this page earlier knows it.
        two_step.turn_off(user)
    elif form.is_valid():
        note(request, user, "Two-step login turned on")
        return page(request, "accounts/codes.html", "Recovery codes", codes=two_step.turn_on(user))
    device = two_step.pending_device(user)
    qr = segno.make(device.config_url).svg_data_uri(scale=4, light="white")
    key = b32encode(device.bin_key).decode()
    return page(request, "accounts/two_step.html", "Two-step login", form=form, qr=qr, key=key)


def _turn_off(request: HttpRequest) -> HttpResponse:
    user, form = user_of(request), PasswordForm(request)
    if "turn_on" in request.POST:  # the page of recovery codes was reloaded
        return redirect("account")
    if not form.is_valid():
        return page(request, "accounts/two_step.html", "Two-step login", form=form)
    two_step.turn_off(user)
    note(request, user, "Two-step login turned off")
    messages.success(request, "Two-step login is off.")
    return redirect("account")
