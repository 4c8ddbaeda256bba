from typing import Any

from django import forms
from django.contrib.auth import authenticate, user_login_failed
from django.contrib.auth.forms import UserCreationForm
from django.contrib.auth.models import User
from django.http import HttpRequest
from unfold.forms import AuthenticationForm
from unfold.widgets import UnfoldAdminTextInputWidget

from studies.accounts import two_step

WRONG_CODE = "That code is wrong or has been used. Wait for the next one and try again."
ONE_TIME = {"autocomplete": "one-time-code"}


class LoginForm(AuthenticationForm):  # type: ignore[misc]
    code = forms.CharField(
        label="Two-step code",
        required=False,
        max_length=40,
        help_text="Leave this empty unless you have turned on two-step login.",
        widget=UnfoldAdminTextInputWidget(ONE_TIME),
    )
    error_messages = AuthenticationForm.error_messages | {
        "invalid_login": "That name or password is wrong. Capital letters count in both."
    }

    def confirm_login_allowed(self, user: User) -> None:
        """In place of the admin's check of the staff flag. The backend refuses inactive logins."""
        if not two_step.is_on(user):
            return
        if not (code := self.cleaned_data.get("code")):
            raise forms.ValidationError("This login also needs its app's code or a recovery code.")
        if not two_step.verify(user, code):
            # So that guessing codes leads to a lock-out too.
            credentials = {"username": user.username}
            user_login_failed.send(__name__, credentials=credentials, request=self.request)
            raise forms.ValidationError(WRONG_CODE)


class NewLoginForm(UserCreationForm[User]):
    class Meta:
        model = User
        fields = ["username", "email"]
        labels = {"email": "Mail address"}
        help_texts = {
            "username": "Letters, digits and @ . + - _",
            "email": "Optional. A link goes there if you forget your password.",
        }


class ForgotForm(forms.Form):
    name = forms.CharField(label="Username or mail address", max_length=254)


class PasswordForm(forms.Form):
    """Asks again, since a browser may have been left logged in, as a station's always is."""

    password = forms.CharField(label="Your password", strip=False, widget=forms.PasswordInput)

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request.POST if request.method == "POST" else None, label_suffix="")
        self.request = request

    def clean_password(self) -> None:
        name, password = self.request.user.get_username(), self.cleaned_data["password"]
        if authenticate(self.request, username=name, password=password) is None:
            raise forms.ValidationError("That is not your password.")


class TurnOnForm(PasswordForm):
    code = forms.CharField(label="The app's code", max_length=40, widget=forms.TextInput(ONE_TIME))

    def clean(self) -> dict[str, Any]:
        user, code = user_of(self.request), self.cleaned_data.get("code", "")
        if not self.errors and not two_step.verify(user, code, confirmed=False):
            self.add_error("code", WRONG_CODE)
        return self.cleaned_data


def user_of(request: HttpRequest) -> User:
    """For a view whose rule has already required a login."""
    assert isinstance(request.user, User)
    return request.user
