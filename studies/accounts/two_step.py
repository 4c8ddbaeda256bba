"""The optional second step of a login: an authenticator app's code, or a recovery code."""

import secrets

from django.contrib.auth.models import User
from django.db import transaction
from django_otp.plugins.otp_totp.models import TOTPDevice

from studies.models import RecoveryCode
from studies.secrets import digest

RECOVERY_CODES = 8


def is_on(user: User) -> bool:
    return bool(TOTPDevice.objects.filter(user=user, confirmed=True).exists())


@transaction.atomic
def verify(user: User, code: str, *, confirmed: bool = True) -> bool:
    """Each code works once."""
    code = "".join(code.lower().split())
    if RecoveryCode.objects.filter(user=user, code_hash=digest(code)).delete()[0]:
        return True
    devices = TOTPDevice.objects.select_for_update().filter(user=user, confirmed=confirmed)
    return any(device.verify_token(code) for device in devices)


def pending_device(user: User) -> TOTPDevice:
    return TOTPDevice.objects.get_or_create(user=user, confirmed=False, name="app")[0]


@transaction.atomic
def turn_on(user: User) -> list[str]:
    """The recovery codes, which cannot be looked up later."""
    TOTPDevice.objects.filter(user=user).update(confirmed=True)
    codes = ["-".join(secrets.token_hex(2) for _ in range(5)) for _ in range(RECOVERY_CODES)]
    RecoveryCode.objects.bulk_create(RecoveryCode(user=user, code_hash=digest(c)) for c in codes)
    return codes


@transaction.atomic
def turn_off(user: User) -> None:
    TOTPDevice.objects.filter(user=user).delete()
    RecoveryCode.objects.filter(user=user).delete()
