"""The one access rule. Views, the admin, sockets and tasks all query inside a scope from here."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import Enum
from typing import Any, Self, TypeVar

from django.contrib.auth.models import AnonymousUser, User
from django.db.models import Model
from django_scopes import scope, scopes_disabled

from studies.models import Membership, Role, Site, SiteRow, Study, Subject

Scope = AbstractContextManager[None]
Row = TypeVar("Row", bound=Model)


class Right(Enum):
    """What there is to do, and the roles that may do it."""

    MANAGE = (Role.OWNER,)
    RUN = (Role.OWNER, Role.COORDINATOR)
    READ = (Role.OWNER, Role.COORDINATOR, Role.ANALYST)
    EXPORT = (Role.OWNER, Role.ANALYST)
    START = (Role.OWNER, Role.COORDINATOR, Role.STATION)


@dataclass(frozen=True)
class Reach:
    """A person's role and sites in each study, as they are now. A superuser owns every study."""

    roles: dict[int, tuple[str, set[int]]]
    is_superuser: bool = False

    @classmethod
    def of(cls, user: User | AnonymousUser) -> Self:
        if not isinstance(user, User) or not user.is_active:
            return cls({})
        with everywhere():
            mine = Membership.objects.filter(user=user)
            found = list(mine.values_list("study", "role", "all_sites", "sites"))
            sites = list(
                Site.objects.filter(study__in=mine.values("study")).values_list("study", "pk")
            )
        roles: dict[int, tuple[str, set[int]]] = {}
        for study, role, all_sites, named in found:
            whole = all_sites or role == Role.OWNER
            reached = {site for of, site in sites if of == study and (whole or site == named)}
            roles.setdefault(study, (role, set()))[1].update(reached)
        return cls(roles, user.is_superuser)

    def studies(self, right: Right) -> list[int]:
        return [study for study, (role, _) in self.roles.items() if role in right.value]

    def sites(self, right: Right) -> list[int]:
        return [site for study in self.studies(right) for site in self.roles[study][1]]

    def has(self, right: Right) -> bool:
        """Anywhere at all."""
        return self.is_superuser or bool(self.studies(right))

    def may(self, right: Right, row: Model) -> bool:
        if self.is_superuser:
            return True
        if isinstance(row, Subject):
            with self.scope(right):
                return Subject.objects.filter(pk=row.pk).exists()
        if isinstance(row, SiteRow | Site):
            return (row.pk if isinstance(row, Site) else row.site_id) in self.sites(right)
        return study_id_of(row) in self.studies(right)

    def scope(self, right: Right) -> Scope:
        return everywhere() if self.is_superuser else _scope(self.studies(right), self.sites(right))


def study_id_of(row: Model) -> int | None:
    return row.pk if isinstance(row, Study) else getattr(row, "study_id", None)


def user_scope(user: User | AnonymousUser, right: Right) -> Scope:
    """For work on a researcher's behalf outside a request, such as a job or a socket."""
    return Reach.of(user).scope(right)


def row_scope(row: SiteRow) -> Scope:
    """For work on behalf of one row, such as a session's task or socket."""
    return _scope([row.study_id], [row.site_id])


def study_scope(study: Study) -> Scope:
    """For a command run from a shell, and for what concerns a participant at all their sites."""
    with everywhere():
        return _scope([study.pk], list(study.site_set.values_list("pk", flat=True)))


def sites_scope(study_id: int, site_ids: list[int]) -> Scope:
    """For a job, once its owner's right at these sites has been checked."""
    return _scope([study_id], site_ids)


def find(model: type[Row], **key: Any) -> Row | None:
    """The row that a secret's hash or a task's id names, before any scope is known."""
    with everywhere():
        return model._default_manager.filter(**key).first()


def everywhere() -> Scope:
    unscoped: Scope = scopes_disabled()
    return unscoped


def nowhere() -> Scope:
    return _scope([], [])


def _scope(studies: list[int], sites: list[int]) -> Scope:
    scoped: Scope = scope(study=studies, site=sites)
    return scoped
