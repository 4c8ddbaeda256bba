from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest

from studies.access import Right
from studies.admin.base import ScopedAdmin
from studies.models import AuditEntry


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

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False
