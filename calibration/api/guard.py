"""Who is asking, and the scope in which an operation runs."""

import time
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from django.core.cache import cache
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest
from django.utils import timezone
from ninja.errors import AuthenticationError, HttpError
from ninja.security import HttpBearer

from studies import audit
from studies.access import Right
from studies.accounts.address import client_address
from studies.models import ApiToken
from studies.rules import reach_of
from studies.secrets import digest

View = TypeVar("View", bound=Callable[..., Any])
Row = TypeVar("Row", bound=Model)

REQUESTS_A_MINUTE = 3000


class TooManyRequests(HttpError):
    def __init__(self, wait_s: int) -> None:
        limit = f"The limit is {REQUESTS_A_MINUTE} requests a minute."
        super().__init__(429, f"{limit} Try again in {wait_s} s.")
        self.wait_s = wait_s


def _count(asker: str) -> None:
    """One counter for all servers. Ninja's throttles rewrite a list of times, and lose counts."""
    minute, second = divmod(int(time.time()), 60)
    key = f"api-requests:{asker}:{minute}"
    if not cache.add(key, 1, 120) and cache.incr(key) > REQUESTS_A_MINUTE:
        raise TooManyRequests(60 - second)


class PersonalToken(HttpBearer):
    """The only way in: a browser's login counts for nothing here, so there is no CSRF."""

    def authenticate(self, request: HttpRequest, token: str) -> ApiToken:
        live = ApiToken.objects.filter(user__is_active=True).select_related("user")
        found = live.filter(token_hash=digest(token.strip())).first()
        _count(f"person:{found.user_id}" if found else f"address:{client_address(request)}")
        if found is None:
            raise AuthenticationError(message="This token is unknown or has been revoked.")
        if found.read_only and request.method != "GET":
            raise HttpError(403, "This token is read-only.")
        if found.used_on != (today := timezone.localdate()):
            ApiToken.objects.filter(pk=found.pk).update(used_on=today)
        request.user = found.user
        vars(request).pop("reach", None)
        return found


def needs(right: Right) -> Callable[[View], View]:
    """Without this, an operation stays in the empty scope and finds nothing.

    The scope ends before the answer is serialised, so operations return plain values.
    """
    roles = " or ".join(right.value)

    def guard(view: View) -> View:
        @wraps(view)
        def scoped(request: HttpRequest, **given: Any) -> Any:
            if not reach_of(request).has(right):
                raise Http404(f"This needs the role {roles}, which you have in no study.")
            with reach_of(request).scope(right):
                return view(request, **given)

        scoped.__doc__ = f"{view.__doc__ or ''}\n\nRole: {roles}.".strip()
        vars(scoped)["right"] = right
        return cast(View, scoped)

    return guard


def one(rows: QuerySet[Row], pk: int) -> Row:
    """A row out of reach gets the same answer as one that does not exist."""
    if (row := rows.filter(pk=pk).first()) is None:
        name = rows.model._meta.verbose_name
        raise Http404(f"There is no {name} {pk} for which your role allows this.")
    return row


def through(request: HttpRequest) -> str:
    """For the audit trail."""
    return f"through the API, with the token “{vars(request)['auth']}”"


def viewed(request: HttpRequest, rows: QuerySet[Row], pk: int) -> Row:
    row = one(rows, pk)
    audit.record(request, audit.Action.VIEWED, row, through(request))
    return row
