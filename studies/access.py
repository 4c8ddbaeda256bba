"""The one access rule. Views, the admin, sockets and tasks all query inside a scope from here."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

from django.contrib.auth.models import AnonymousUser, User
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django_scopes import scope, scopes_disabled

from studies.models import Membership, Site, SiteRow, Study

Scope = AbstractContextManager[None]
Row = TypeVar("Row", bound=SiteRow)


def user_scope(user: User | AnonymousUser) -> Scope:
    """What a researcher may reach: the sites that their memberships name."""
    if user.is_active and user.is_superuser:
        return everywhere()
    if not isinstance(user, User) or not user.is_active:
        return _scope([], [])
    with everywhere():
        memberships = Membership.objects.filter(user=user)
        studies = list(memberships.values_list("study", flat=True))
        named = Q(membership__in=memberships, study__in=studies)
        whole = Q(study__in=memberships.filter(all_sites=True).values("study"))
        sites = list(Site.objects.filter(named | whole).values_list("pk", flat=True).distinct())
    return _scope(studies, sites)


def row_scope(row: SiteRow) -> Scope:
    """For work on behalf of one row, such as a session's task or socket."""
    return _scope([row.study_id], [row.site_id])


def study_scope(study: Study) -> Scope:
    """For commands run from a shell, whose user can read the database anyway."""
    with everywhere():
        return _scope([study.pk], list(study.site_set.values_list("pk", flat=True)))


def find(model: type[Row], **key: Any) -> Row | None:
    """The row that a secret's hash or a task's id names, before any scope is known."""
    with everywhere():
        return cast("Row | None", model._default_manager.filter(**key).first())


def everywhere() -> Scope:
    unscoped: Scope = scopes_disabled()
    return unscoped


def _scope(studies: list[int], sites: list[int]) -> Scope:
    scoped: Scope = scope(study=studies, site=sites)
    return scoped


def scope_middleware(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        with user_scope(request.user):
            return get_response(request)

    return middleware
