"""What all our admin pages share: the access rule and the audit trail."""

import json
from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.db.models import Model, QuerySet
from django.forms import BaseForm
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path
from unfold.admin import ModelAdmin

from studies import audit
from studies.access import Right, everywhere
from studies.errors import InputError
from studies.models import AuditEntry
from studies.rules import Rule, admits, reach_of, rule


def page(request: HttpRequest, template: str, title: str, **context: Any) -> HttpResponse:
    """One of our own pages inside the admin's frame."""
    return render(request, template, admin.site.each_context(request) | {"title": title} | context)


def form_page(
    request: HttpRequest,
    row: Model,
    name: str,
    title: str,
    form: BaseForm,
    save: Callable[[], HttpResponse],
    back: str,
    **context: Any,
) -> HttpResponse:
    """A form about one row. An InputError from `save` shows on it, with all that was typed."""
    if form.is_valid():
        try:
            return save()
        except InputError as error:
            form.add_error(None, str(error))
    context |= {"form": form, "back": back, "original": row, "opts": row._meta}
    return page(request, f"admin/forms/{name}.html", title, **context)


class ScopedAdmin(ModelAdmin):  # type: ignore[misc]
    """Rows come through the request's scope, so one outside it is simply not found."""

    view_rule: Rule = Right.READ
    change_rule: Rule = Right.MANAGE

    def route(self, pattern: str, view: Callable[..., Any], stated: Rule, name: str) -> URLPattern:
        full_name = f"{self.opts.app_label}_{self.opts.model_name}_{name}"
        guarded: Callable[..., HttpResponse] = self.admin_site.admin_view(view)
        return path(pattern, rule(stated)(guarded), name=full_name)

    def get_urls(self) -> list[URLPattern]:
        urls: list[URLPattern] = super().get_urls()
        for url in urls:
            adds = (url.name or "").endswith("_add")
            rule(self.change_rule if adds else self.view_rule)(url.callback)
        return urls

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        # Searches and autocompletes come by routes of the whole site, with a wider scope.
        with self._scope(request, self.view_rule):
            rows: QuerySet[Any] = super().get_queryset(request)
        return rows

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        with self._scope(request, self.change_rule):
            return super().formfield_for_dbfield(db_field, request, **kwargs)

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        found = super().get_object(request, object_id, from_field)
        if found is None:
            raise Http404
        if request.method == "GET" and not isinstance(found, AuditEntry):
            audit.record(request, audit.Action.VIEWED, found)
        return found

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        if request.method == "GET":
            what = f"list of {self.opts.verbose_name_plural}"
            audit.record_in_scope(request, audit.Action.VIEWED, what)
        return super().changelist_view(request, extra_context)

    def history_view(self, request: HttpRequest, object_id: str, **kwargs: Any) -> HttpResponse:
        row = self.get_object(request, object_id)
        with reach_of(request).scope(Right.MANAGE):
            entries = AuditEntry.objects.filter(kind=self.opts.label_lower, row=row.pk)[:200]
        return page(request, "admin/history.html", f"History of {row}", entries=entries)

    def has_module_permission(self, request: HttpRequest) -> bool:
        return admits(request, self.view_rule)

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return admits(request, self.view_rule)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return admits(request, self.change_rule)

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        if obj is not None and isinstance(self.change_rule, Right):
            return reach_of(request).may(self.change_rule, obj)
        return admits(request, self.change_rule)

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def log_addition(self, request: HttpRequest, obj: Model, message: Any) -> None:
        audit.record(request, audit.Action.ADDED, obj)

    def log_change(self, request: HttpRequest, obj: Model, message: Any) -> None:
        detail = LogEntry(change_message=json.dumps(message)).get_change_message()
        audit.record(request, audit.Action.CHANGED, obj, detail)

    def log_deletions(self, request: HttpRequest, queryset: Any) -> None:
        for row in queryset:
            audit.record(request, audit.Action.ERASED, row)

    def _scope(self, request: HttpRequest, stated: Rule) -> Any:
        return reach_of(request).scope(stated) if isinstance(stated, Right) else everywhere()
