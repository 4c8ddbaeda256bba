from typing import Any

from axes.models import AccessAttempt
from axes.utils import reset as unlock
from django.contrib import admin, messages
from django.contrib.auth.admin import UserAdmin as DjangoUserAdmin
from django.contrib.auth.models import Group, User
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern
from django.views.decorators.http import require_POST
from django_otp.plugins.otp_totp.models import TOTPDevice
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm

from studies import audit
from studies.access import Right
from studies.accounts import links, two_step
from studies.accounts import member_forms as forms
from studies.accounts.forms import user_of
from studies.accounts.trail import note
from studies.admin.base import ScopedAdmin, page
from studies.models import Invitation, Membership, Study
from studies.rules import Open

admin.site.unregister([Group, User, TOTPDevice])

MEMBERS = "admin:studies_membership_changelist"


def deliver(request: HttpRequest, title: str, link: str, life: str, mailed: str) -> HttpResponse:
    """A link that went by mail is shown to nobody."""
    if mailed:
        messages.success(request, f"The link was sent to {mailed}.")
        return redirect(MEMBERS)
    return page(request, "accounts/link.html", title, link=link, life=life)


def reset_link(request: HttpRequest, user: User) -> HttpResponse:
    if not links.may_reset(user_of(request), user):
        messages.error(request, f"{user} is inactive, or has rights beyond the studies you own.")
        return redirect(MEMBERS)
    link = links.absolute(request, links.reset_path(user, user_of(request)))
    note(request, user, "Password link issued")
    mailed = user.email if links.mail_reset(user, link) else ""
    return deliver(request, f"Password link for {user}", link, "24 hours", mailed)


def unlock_login(request: HttpRequest, user: User) -> None:
    unlock(username=user.username)
    note(request, user, "Unlocked")
    messages.success(request, f"{user} can try to log in again.")


@admin.register(Membership)
class MembershipAdmin(ScopedAdmin):
    view_rule = Right.MANAGE
    actions = None
    list_display = ["user", "study", "role", "where", "user__last_login"]
    list_filter = ["study", "role"]
    list_select_related = ["user", "study"]
    list_before_template = "accounts/invitations.html"
    ordering = ["study", "user__username"]
    search_fields = ["user__username"]

    def get_urls(self) -> list[URLPattern]:
        own = [
            ("<int:pk>/reset/", self.reset, "reset"),
            ("<int:pk>/unlock/", self.unlock, "unlock"),
            ("invitation/<int:pk>/revoke/", self.revoke, "revoke"),
        ]
        routes = [self.route(at, require_POST(view), Right.MANAGE, name) for at, view, name in own]
        return routes + super().get_urls()

    def get_queryset(self, request: HttpRequest) -> QuerySet[Membership]:
        return super().get_queryset(request).prefetch_related("sites")

    @admin.display(description="sites")
    def where(self, member: Membership) -> str:
        return forms.sites_of(member)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        waiting = Invitation.objects.select_related("study").prefetch_related("sites")
        invitations = [(each, forms.role_of(each)) for each in waiting.order_by("pk")]
        return super().changelist_view(request, {"invitations": invitations})

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        studies = list(Study.objects.all())
        wanted = [s for s in studies if str(s.pk) == request.GET.get("study") or len(studies) == 1]
        posted = request.POST if request.method == "POST" else None
        form = forms.InviteForm(posted, next(iter(wanted), None))
        if not form.is_valid():
            return page(request, "accounts/invite.html", "Invite a member", form=form)
        with transaction.atomic():
            offer, path = links.invite(user_of(request), **form.cleaned_data)
            audit.record(request, audit.Action.ADDED, offer, forms.role_of(offer))
        link, address = links.absolute(request, path), forms.address_in(offer.name)
        mailed = address if links.mail_invitation(offer, address, link) else ""
        return deliver(request, f"Invitation for {offer.name}", link, "7 days", mailed)

    @transaction.atomic
    def change_view(self, request: HttpRequest, object_id: str, **kwargs: Any) -> HttpResponse:
        member = self.get_object(request, object_id)
        before = forms.role_of(member)
        form = forms.ChangeForm(request.POST if request.method == "POST" else None, member)
        if form.is_valid():
            form.save()
            detail = f"From {before} to {forms.role_of(member)}"
            audit.record(request, audit.Action.CHANGED, member, detail)
            messages.success(request, f"{member.user} is now {forms.role_of(member)}.")
            return redirect("admin:index" if member.user == request.user else MEMBERS)
        context = {
            "form": form,
            "member": member,
            "may_reset": links.may_reset(user_of(request), member.user),
            "has_failed": AccessAttempt.objects.filter(username=member.user.username).exists(),
        }
        return page(request, "accounts/member.html", str(member), **context)

    @transaction.atomic
    def delete_view(self, request: HttpRequest, object_id: str, **kwargs: Any) -> HttpResponse:
        member = self.get_object(request, object_id)
        if forms.is_last_owner(member):
            messages.error(request, forms.LAST_OWNER)
            return redirect(MEMBERS)
        if request.method != "POST":
            return page(request, "accounts/remove.html", "Remove a member", member=member)
        audit.record(request, audit.Action.ERASED, member, forms.role_of(member))
        member.delete()
        messages.success(request, f"{member.user} was removed from {member.study}.")
        return redirect("admin:index" if member.user == request.user else MEMBERS)

    def reset(self, request: HttpRequest, pk: int) -> HttpResponse:
        return reset_link(request, self.get_object(request, str(pk)).user)

    def unlock(self, request: HttpRequest, pk: int) -> HttpResponse:
        user = self.get_object(request, str(pk)).user
        if links.may_reset(user_of(request), user):  # or an owner could guess without limit
            unlock_login(request, user)
        else:
            messages.error(request, f"Only a superuser can unlock {user}.")
        return redirect(MEMBERS)

    def revoke(self, request: HttpRequest, pk: int) -> HttpResponse:
        offer = get_object_or_404(Invitation, pk=pk)
        audit.record(request, audit.Action.ERASED, offer)
        offer.delete()
        return redirect(MEMBERS)


@admin.register(User)
class UserAdmin(ScopedAdmin, DjangoUserAdmin):  # type: ignore[misc,type-arg]
    view_rule = change_rule = Open.SUPERUSER
    form = UserChangeForm
    add_form = UserCreationForm
    change_password_form = AdminPasswordChangeForm
    fieldsets = [(None, {"fields": ["username", "email", "password", "is_active", "is_superuser"]})]
    list_display = ["username", "email", "is_active", "is_superuser", "last_login"]
    list_filter = ["is_active"]
    actions = ["issue_password_link", "unlock", "turn_off_two_step_login"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        """So that one active superuser always remains."""
        return ["is_active", "is_superuser"] if obj == request.user else []

    def log_change(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        fields = [name for part in message for name in part.get("changed", {}).get("fields", [])]
        note(request, obj, f"Changed: {', '.join(fields) or 'nothing'}")

    def issue_password_link(self, request: HttpRequest, users: Any) -> HttpResponse | None:
        if len(users) == 1:
            return reset_link(request, users[0])
        messages.error(request, "Choose one login for a password link.")
        return None

    def unlock(self, request: HttpRequest, users: Any) -> None:
        for user in users:
            unlock_login(request, user)

    def turn_off_two_step_login(self, request: HttpRequest, users: Any) -> None:
        for user in users:
            two_step.turn_off(user)
            note(request, user, "Two-step login turned off")
            messages.success(request, f"Two-step login is off for {user}.")
