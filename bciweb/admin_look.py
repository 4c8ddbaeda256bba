"""The admin's colours and menu."""

from django.apps import apps
from django.http import HttpRequest


def _item(title: str, icon: str, link: str, right: str, needs: str = "") -> dict[str, object]:
    """`needs` names a model, without whose rows the item would only be in the way."""

    def is_shown(request: HttpRequest) -> bool:
        from studies.access import Right  # settings load this before any model
        from studies.rules import Open, admits, reach_of

        if not admits(request, (Right.__members__ | Open.__members__)[right]):
            return False
        if not needs:
            return True
        with reach_of(request).scope(Right.READ):
            return bool(apps.get_model(needs).objects.exists())

    def is_active(request: HttpRequest) -> bool:
        """Only the longest link that fits, where the theme would mark each."""
        links = (str(item["link"]) for items in _MENU.values() for item in items)
        longest = max(filter(request.path.startswith, links), key=len, default=None)
        return link == longest and (link != "/admin/" or request.path == link)

    return {"title": title, "icon": icon, "link": link, "permission": is_shown, "active": is_active}


_MENU = {
    "": [
        _item("Dashboard", "insights", "/admin/", "READ"),
        _item("Live monitor", "monitor_heart", "/admin/monitor/", "RUN"),
        _item("Sessions", "list_alt", "/admin/calibration/session/", "READ"),
        _item("Participants", "person", "/admin/studies/subject/", "READ"),
        _item("Visits", "event", "/admin/visits/", "READ", needs="calibration.Visit"),
        _item("Jobs and reports", "lab_profile", "/admin/calibration/job/", "READ"),
        _item("Station", "desktop_windows", "/station/", "START"),
    ],
    "Set-up": [
        _item("Studies", "science", "/admin/studies/study/", "READ"),
        _item("Consent texts", "contract", "/admin/studies/consenttext/", "READ"),
        _item("Members", "group", "/admin/studies/membership/", "MANAGE"),
        _item("Audit trail", "history", "/admin/studies/auditentry/", "MANAGE"),
        _item("Logins", "key", "/admin/auth/user/", "SUPERUSER"),
        _item("API tokens", "api", "/account/tokens/", "READ"),
        _item("My account", "account_circle", "/account/", "LOGIN"),
    ],
}

UNFOLD = {
    "SITE_TITLE": "bciweb",
    "SITE_HEADER": "bciweb",
    "SITE_SYMBOL": "neurology",
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": "/static/icon.svg"}],
    "STYLES": ["/static/bundle/admin.css"],
    "SCRIPTS": ["/static/bundle/admin.js"],
    "COLORS": {
        "primary": {
            str(shade): f"oklch({lightness}% {chroma} 200)"
            for shade, lightness, chroma in [
                (50, 98, 0.015),
                (100, 95, 0.035),
                (200, 90, 0.06),
                (300, 84, 0.09),
                (400, 76, 0.11),
                (500, 68, 0.11),
                (600, 50, 0.085),
                (700, 44, 0.075),
                (800, 38, 0.065),
                (900, 32, 0.055),
                (950, 24, 0.04),
            ]
        }
    },
    "SIDEBAR": {"navigation": [{"title": title, "items": items} for title, items in _MENU.items()]},
}
