"""django-scopes' managers as named classes, which is what the type checker needs."""

from typing import TYPE_CHECKING, TypeVar

from django.db import models
from django_scopes import ScopedManager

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
