"""django-scopes' managers as named classes, which is what the type checker needs."""

from typing import TYPE_CHECKING, TypeVar

from django.apps import apps
from django.db import models
from django_scopes import ScopedManager, get_scope

Row = TypeVar("Row", bound=models.Model, covariant=True)

if TYPE_CHECKING:
    from django.db.models import Manager as _BySite
    from django.db.models import Manager as _ByStudy
    from django.db.models import Manager as _Sites
    from django.db.models import Manager as _Studies
else:
    _Studies, _Sites = type(ScopedManager(study="pk")), type(ScopedManager(site="pk"))
    _ByStudy, _BySite = type(ScopedManager(study="study")), type(ScopedManager(site="site"))


class Studies(_Studies[Row]):
    pass


class Sites(_Sites[Row]):
    pass


class ByStudy(_ByStudy[Row]):
    pass


class BySite(_BySite[Row]):
    pass


class ByEnrolment(BySite[Row]):
    """Subjects, who are in scope wherever one of their enrolments is."""

    def get_queryset(self) -> "models.QuerySet[Row]":
        scope = get_scope()
        if not scope.get("_enabled", True) or "site" not in scope:
            return super().get_queryset()
        enrolled = apps.get_model("studies", "Enrolment").objects.values("subject")
        return models.Manager.get_queryset(self).filter(pk__in=enrolled)
