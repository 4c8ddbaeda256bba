"""Giving someone a role. These forms are made inside an owner's scope."""

from typing import Any

from django import forms
from django.core.validators import validate_email

from studies.models import Invitation, Membership, Role, Site, Study

LAST_OWNER = "A study needs an owner. Make someone else an owner first."
ROLES = {
    Role.OWNER.value: "Owner: sets up the study and its members; sees and exports everything",
    Role.COORDINATOR.value: "Coordinator: enrols people, runs sessions and sees results",
    Role.ANALYST.value: "Analyst: reads and exports; changes nothing",
    Role.STATION.value: "Station: a shared login that starts sessions at one site; sees no results",
}


def is_last_owner(member: Membership) -> bool:
    owners = Membership.objects.filter(study=member.study_id, role=Role.OWNER, user__is_active=True)
    return member.role == Role.OWNER and not owners.exclude(pk=member.pk).exists()


def sites_of(row: Membership | Invitation) -> str:
    if row.all_sites or row.role == Role.OWNER:
        return "all sites"
    return ", ".join(site.name for site in row.sites.all()) or "no site"


def role_of(row: Membership | Invitation) -> str:
    return f"{row.role} at {sites_of(row)}"


def address_in(name: str) -> str:
    try:
        validate_email(name)
    except forms.ValidationError:
        return ""
    return name


class RoleForm(forms.Form):
    role = forms.ChoiceField(choices=ROLES, widget=forms.RadioSelect, initial=Role.COORDINATOR)
    sites: "forms.ModelMultipleChoiceField[Site]" = forms.ModelMultipleChoiceField(
        None,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="An owner always has all sites. A station has exactly one.",
    )
    all_sites = forms.BooleanField(required=False, label="Or all sites, later ones too")

    def __init__(self, data: Any, study: Study | None, **options: Any) -> None:
        super().__init__(data, label_suffix="", **options)
        self.fixed_study = study
        sites = Site.objects.select_related("study")
        vars(self.fields["sites"])["label_from_instance"] = lambda s: s.name if study else str(s)
        self.offer("sites", sites.filter(study=study) if study else sites)

    def offer(self, name: str, rows: Any) -> None:
        field = self.fields[name]
        assert isinstance(field, forms.ModelChoiceField)
        field.queryset = rows

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if self.errors:
            return data
        study, sites = self.fixed_study or data["study"], data["sites"]
        if any(site.study_id != study.pk for site in sites):
            self.add_error("sites", f"Choose only sites of {study}.")
        elif data["role"] == Role.OWNER:
            data.update(all_sites=True, sites=[])
        elif data["role"] == Role.STATION and (data["all_sites"] or len(sites) != 1):
            self.add_error("sites", "A station belongs to exactly one site.")
        elif data["all_sites"] == bool(sites):
            self.add_error("sites", "Tick either some sites or all sites.")
        return data


class InviteForm(RoleForm):
    name = forms.CharField(
        label="Mail address or name",
        max_length=150,
        help_text="Someone who already has a login accepts with it.",
    )
    study: "forms.ModelChoiceField[Study]" = forms.ModelChoiceField(None, empty_label=None)
    field_order = ["name", "study"]

    def __init__(self, data: Any, study: Study | None) -> None:
        super().__init__(data, study, initial={"study": study})
        self.offer("study", Study.objects.filter(pk=study.pk) if study else Study.objects.all())


class ChangeForm(RoleForm):
    def __init__(self, data: Any, member: Membership) -> None:
        sites = [] if member.all_sites else list(member.sites.all())
        initial = {"role": member.role, "all_sites": member.all_sites, "sites": sites}
        super().__init__(data, member.study, initial=initial)
        self.member = member

    def clean_role(self) -> str:
        role: str = self.cleaned_data["role"]
        if role != Role.OWNER and is_last_owner(self.member):
            raise forms.ValidationError(LAST_OWNER)
        return role

    def save(self) -> None:
        data, member = self.cleaned_data, self.member
        member.role, member.all_sites = data["role"], data["all_sites"]
        member.save()
        member.sites.set(data["sites"])
