from collections.abc import AsyncIterator
from typing import Any

from asgiref.sync import sync_to_async
from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import Model
from django.http import Http404, HttpRequest, StreamingHttpResponse
from django.urls import URLPattern
from django.utils.http import content_disposition_header

from studies import audit
from studies.access import Right
from studies.admin.base import ScopedAdmin
from studies.models import AuditEntry
from studies.spreadsheets import csv_text

COLUMNS = {"id": "pk", "at": "at", "study": "study__slug", "who": "actor", "action": "action"}
COLUMNS |= {"kind": "kind", "row": "row", "what": "what", "detail": "detail"}
ROWS_AT_A_TIME = 2000


@admin.register(AuditEntry)
class AuditAdmin(ScopedAdmin):
    view_rule = Right.MANAGE
    fields = list_display = ["at", "actor", "action", "what", "detail", "study"]
    list_display_links = None
    list_filter = ["action", "study", "at"]
    list_select_related = ["study"]
    search_fields = ["actor", "what", "detail"]
    search_help_text = "A login, a participant's code or any word"
    show_full_result_count = False
    list_before_template = "admin/studies/trail_buttons.html"

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("trail.csv", self.download, Right.MANAGE, "download"),
            *super().get_urls(),
        ]

    def download(self, request: HttpRequest) -> StreamingHttpResponse:
        """What the list's search and filters leave, oldest first. A trail can be long."""
        try:
            entries = self.get_changelist_instance(request).queryset.order_by("pk")
        except IncorrectLookupParameters:
            raise Http404 from None
        audit.record_in_scope(request, audit.Action.EXPORTED, "audit trail")

        def after(pk: int) -> list[Any]:
            return list(entries.filter(pk__gt=pk).values_list(*COLUMNS.values())[:ROWS_AT_A_TIME])

        async def content() -> AsyncIterator[str]:
            yield "\N{BYTE ORDER MARK}" + csv_text([list(COLUMNS)])
            last = 0
            while rows := await sync_to_async(after)(last):
                yield csv_text(
                    (pk, at.isoformat(timespec="seconds"), *rest) for pk, at, *rest in rows
                )
                last = rows[-1][0]

        headers = {"Content-Disposition": content_disposition_header(True, "audit-trail.csv")}
        return StreamingHttpResponse(
            content(), content_type="text/csv; charset=utf-8", headers=headers
        )

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False
