from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.admin import UserAdmin as DjangoUserAdmin
from django.contrib.auth.models import Group, User
from django.db.models import Model
from django.http import Http404, HttpRequest
from django.shortcuts import redirect
from django.urls import reverse
from unfold.admin import ModelAdmin, TabularInline
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm

from studies.access import everywhere
from studies.models import Membership, Site, Subject


class ScopedAdmin(ModelAdmin):  # type: ignore[misc]
    """Rows come through the request's scope, so one outside it is simply not found."""

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        found = super().get_object(request, object_id, from_field)
        if found is None:
            raise Http404
        return found

    def has_module_permission(self, request: HttpRequest) -> bool:
        return request.user.is_staff

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return request.user.is_staff

    def has_add_permission(self, request: HttpRequest) -> bool:
        return Site.objects.exists()

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False


class SiteInline(TabularInline):  # type: ignore[misc]
    model = Site
    extra = 0
    min_num = 1
    can_delete = False
    prepopulated_fields = {"slug": ["name"]}


class MembershipInline(TabularInline):  # type: ignore[misc]
    model = Membership
    extra = 0


class SubjectForm(forms.ModelForm[Subject]):
    def clean(self) -> None:
        super().clean()
        site, code = self.cleaned_data.get("site"), self.cleaned_data.get("code")
        if site and code:
            with everywhere():  # codes are unique across the study, seen or not
                others = Subject.objects.exclude(pk=self.instance.pk)
                if others.filter(study=site.study, code=code).exists():
                    self.add_error("code", "This study already has a subject with that code.")


@admin.register(Subject)
class SubjectAdmin(ScopedAdmin):
    form = SubjectForm
    fields = ["code", "site"]
    list_display = ["code", "site", "created_at"]
    list_filter = ["site"]
    list_select_related = ["site__study"]
    search_fields = ["code"]

    def response_add(self, request: HttpRequest, obj: Subject, *args: Any) -> Any:
        """A plain save leads on to the subject's first session."""
        response = super().response_add(request, obj, *args)
        if "_save" not in request.POST or "_popup" in request.POST:
            return response
        return redirect(f"{reverse('admin:calibration_session_add')}?subject={obj.pk}")


admin.site.unregister([Group, User])


@admin.register(User)
class UserAdmin(DjangoUserAdmin, ModelAdmin):  # type: ignore[misc,type-arg]
    form = UserChangeForm
    add_form = UserCreationForm
    change_password_form = AdminPasswordChangeForm
    fieldsets = [(None, {"fields": ["username", "password", "is_active", "is_staff"]})]
    list_filter = ["is_active"]
