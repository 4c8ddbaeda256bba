from functools import wraps
from http import HTTPStatus
from typing import Any

from django.http import HttpRequest
from django.urls import URLPattern
from unfold.sites import UnfoldAdminSite

from studies.accounts.forms import LoginForm, user_of
from studies.accounts.trail import note
from studies.rules import Open, rule

# The site's own routes. Any other that Django or Unfold brings is left out.
RULES = {
    "login": Open.PUBLIC,
    "logout": Open.PUBLIC,
    "index": Open.LOGIN,
    "app_list": Open.LOGIN,
    "autocomplete": Open.LOGIN,
    "search": Open.LOGIN,
    "jsi18n": Open.LOGIN,
    "password_change": Open.LOGIN,
    "password_change_done": Open.LOGIN,
    None: Open.LOGIN,  # whatever else is under /admin/: a redirect or 404
}


class AdminSite(UnfoldAdminSite):  # type: ignore[misc]
    login_form = LoginForm

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        vars(request)["in_admin_frame"] = True  # for the content security policy
        context: dict[str, Any] = super().each_context(request)
        return context

    def password_change(self, request: HttpRequest, extra_context: Any = None) -> Any:
        response = super().password_change(request, extra_context)
        if response.status_code == HTTPStatus.FOUND:
            note(request, user_of(request), "Password changed")
        return response

    def has_permission(self, request: HttpRequest) -> bool:
        """Memberships decide what a login reaches, so Django's staff flag plays no part."""
        return request.user.is_active

    def get_urls(self) -> list[Any]:
        urls = [u for u in super().get_urls() if not isinstance(u, URLPattern) or u.name in RULES]
        for url in urls:
            if isinstance(url, URLPattern):
                url.callback = rule(RULES[url.name])(self._own(url.callback))
        return urls

    @staticmethod
    def _own(view: Any) -> Any:
        """A bound method takes no attribute."""
        return wraps(view)(lambda *args, **kwargs: view(*args, **kwargs))
