"""The page on which a person makes and revokes their own tokens."""

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.cache import never_cache

from studies.accounts.forms import PasswordForm, user_of
from studies.accounts.trail import note
from studies.admin.base import page
from studies.models import ApiToken
from studies.rules import Open, rule
from studies.secrets import digest, new_token

MAX_TOKENS = 20  # for each person


class TokenForm(PasswordForm):
    name = forms.CharField(max_length=60, help_text="What will use it. The audit trail shows this.")
    read_only = forms.BooleanField(
        label="Read-only",
        required=False,
        initial=True,
        help_text="It cannot enrol, create sessions or start exports.",
    )
    field_order = ["name", "read_only", "password"]

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        mine = ApiToken.objects.filter(user=user_of(self.request))
        if mine.filter(name=name).exists():  # also what a reload of the page comes to
            raise forms.ValidationError("You already have a token of that name.")
        if mine.count() >= MAX_TOKENS:
            raise forms.ValidationError(f"You have {MAX_TOKENS} tokens. Revoke one first.")
        return name


def issue(user: User, name: str, read_only: bool) -> str:
    """The token, which cannot be looked up later."""
    token = ApiToken.PREFIX + new_token()
    ApiToken.objects.create(user=user, name=name, read_only=read_only, token_hash=digest(token))
    return token


@rule(Open.LOGIN)
@never_cache
def tokens(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    mine = ApiToken.objects.filter(user=user)
    if (pk := request.POST.get("revoke")) is not None:
        token = get_object_or_404(mine, pk=int(pk) if pk.isdecimal() and len(pk) < 19 else 0)
        token.delete()
        note(request, user, f"API token “{token}” revoked")
        messages.success(request, f"The token “{token}” no longer works.")
        return redirect("api_tokens")
    form, made = TokenForm(request), ""
    if form.is_valid():
        name, read_only = form.cleaned_data["name"], form.cleaned_data["read_only"]
        made = issue(user, name, read_only)
        note(request, user, f"API token “{name}” made{', read-only' if read_only else ''}")
    return page(request, "api/tokens.html", "API tokens", form=form, made=made, tokens=mine)
