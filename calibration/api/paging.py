"""Lists are paged by id, so that rows added or erased meanwhile shift nothing."""

from collections.abc import Callable, Collection
from typing import Annotated, Any, Generic, TypeVar

from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpRequest
from ninja import Schema
from pydantic import BaseModel, Field

from calibration.api.guard import Row, through
from studies import audit
from studies.errors import InputError

DEFAULT_PAGE, MAX_PAGE = 100, 500
MAX_ID = 2**53 - 1  # the largest whole number that every JSON reader keeps exact

Id = Annotated[int, Field(ge=0, le=MAX_ID)]
Item = TypeVar("Item", bound=BaseModel)


class Paging(Schema):
    limit: int = Field(DEFAULT_PAGE, ge=1, le=MAX_PAGE, description="Rows in a page.")
    after: Id = Field(0, description="Only rows with a higher id.")


class ByStudy(Paging):
    study: Id | None = None


class BySite(ByStudy):
    site: Id | None = None


class BySubject(BySite):
    subject: Id | None = None


class BySession(BySite):
    session: Id | None = None


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    count: int = Field(description="Of all pages together.")
    next: str | None = Field(description="The address of the next page.")


def paged(
    request: HttpRequest,
    rows: QuerySet[Row],
    query: Paging,
    shown: Callable[[Row], BaseModel],
    **lookups: str,
) -> dict[str, Any]:
    """`lookups` is for the filters that are not named after a field."""
    refuse_unknown(request, type(query).model_fields)
    filters = query.model_dump(exclude={"limit", "after"}, exclude_none=True)
    rows = rows.filter(**{lookups.get(name, name): value for name, value in filters.items()})
    found = list(rows.filter(pk__gt=query.after).order_by("pk")[: query.limit + 1])
    page = found[: query.limit]
    what = f"list of {rows.model._meta.verbose_name_plural}"
    audit.record_in_scope(request, audit.Action.VIEWED, what, through(request))
    return {
        "items": [shown(row) for row in page],
        "count": rows.count(),
        "next": again(request, "after", page[-1].pk) if len(found) > len(page) else None,
    }


def refuse_unknown(request: HttpRequest, known: Collection[str]) -> None:
    """A misspelt filter would otherwise return everyone's rows as if they had matched."""
    for name in request.GET:
        if name not in known:
            raise InputError(f"“{name[:50]}” is no parameter here. Use {', '.join(known)}.")


def again(request: HttpRequest, name: str, value: int) -> str:
    """This request's address with one parameter changed."""
    query = request.GET.copy()
    query[name] = str(value)
    return absolute(request, f"{request.path}?{query.urlencode()}")


def absolute(request: HttpRequest, path: str) -> str:
    return settings.PUBLIC_URL + path if settings.PUBLIC_URL else request.build_absolute_uri(path)
