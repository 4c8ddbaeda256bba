from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern
from django.utils import dateformat, timezone
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_POST
from unfold.decorators import display
from unfold.widgets import UnfoldAdminSelectWidget

from calibration.admin import session_detail, session_figures
from calibration.admin.dashboard.selection import amendment_choices, zone_of
from calibration.admin.downloads import TABLES, streamed_csv
from calibration.admin.enrolment import correction_pages
from calibration.admin.jobs import analysis as analysing
from calibration.admin.monitor import actions
from calibration.enrolment.links import create_session, issue_link
from calibration.models import Amendment, Session, Visit
from calibration.sessions.notify import announce
from studies import audit
from studies.access import Right
from studies.admin.base import ScopedAdmin, page
from studies.errors import InputError
from studies.models import Enrolment, Site, Study
from studies.rules import reach_of

MAX_OFFERED = 200


class NewSessionForm(forms.Form):
    """`subject` is a subject's id, followed by `@` and a site's where they attend several."""

    subject = forms.ChoiceField(label="Participant", widget=UnfoldAdminSelectWidget)
    kind = forms.ChoiceField(
        choices=[choice for choice in Session.Kind.choices if choice[0] != Session.Kind.IMPORTED],
        required=False,
        widget=UnfoldAdminSelectWidget,
        help_text="An open recording has no tasks: the participant only adds tags.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.enrolments: dict[str, Enrolment] = {}
        present = Enrolment.objects.filter(subject__withdrawn_at=None, subject__stopped_at=None)
        named = str(self.data.get("subject") or self.initial.get("subject")).partition("@")[0]
        wanted = int(named) if named.isdecimal() and len(named) < 16 else 0
        latest = list(present.order_by("-pk").values_list("subject", flat=True)[:MAX_OFFERED])
        if len(latest) == MAX_OFFERED:
            self.fields[
                "subject"
            ].help_text = "The latest enrolled. For others, use their own page."
        present = present.filter(subject__in=[*latest, wanted])
        for one in present.select_related("subject", "site__study").order_by("subject__code", "pk"):
            key = str(one.subject_id)
            self.enrolments[f"{key}@{one.site_id}" if key in self.enrolments else key] = one
        field: Any = self.fields["subject"]
        offered = [(key, f"{one.subject}, {one.site}") for key, one in self.enrolments.items()]
        field.choices = [("", "Choose a participant"), *offered]


class SiteFilter(admin.RelatedFieldListFilter):
    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[Any]:
        return [(site.pk, str(site)) for site in Site.objects.select_related("study")]


class VisitFilter(admin.RelatedFieldListFilter):
    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[Any]:
        return [(visit.pk, str(visit)) for visit in Visit.objects.all()]


class AmendmentFilter(admin.SimpleListFilter):
    title = parameter_name = "amendment"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return amendment_choices()

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not (chosen := self.value()):
            return queryset
        if chosen not in dict(self.lookup_choices):
            return queryset.none()
        return queryset.filter(amendment=None if chosen == "none" else chosen)


def _amendment(session: Session) -> str:
    """Empty until the study's protocol is locked."""
    is_locked = Amendment.objects.filter(study=session.study_id).exists()
    was_run = session.kind != Session.Kind.IMPORTED
    return Amendment.label(session.amendment) if is_locked and was_run else ""


@admin.register(Session)
class SessionAdmin(ScopedAdmin):
    change_rule = Right.RUN
    list_display = [
        "name",
        "site",
        "signal",
        "shown_state",
        "tasks",
        "score",
        "gesture",
        "time",
        "created",
    ]
    list_filter = [
        "state",
        "drive",
        "press",
        "kind",
        ("site", SiteFilter),
        "protocol",
        "feed__stream__source",
        ("excluded", admin.EmptyFieldListFilter),
    ]
    list_select_related = ["subject", "site__study", "visit", "feed__stream"]
    search_fields = ["subject__code"]
    actions = ["analyse"]

    @admin.action(description="Run an analysis on these sessions", permissions=["view"])
    def analyse(self, request: HttpRequest, queryset: QuerySet[Session]) -> HttpResponse:
        return analysing.form_for(request, queryset)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Session]:
        rows: QuerySet[Session] = super().get_queryset(request)
        return rows.prefetch_related("press_rounds__model")

    def get_list_display(self, request: HttpRequest) -> list[str]:
        """A site is shown with its study only to someone who sees several."""
        site = "site" if Study.objects.count() > 1 else "site_name"
        return [site if column == "site" else column for column in self.list_display]

    def get_list_filter(self, request: HttpRequest) -> list[Any]:
        """Visits and amendments show only where a study has them."""
        filters: list[Any] = [("visit", VisitFilter)] if Visit.objects.exists() else []
        return [*self.list_filter, *filters, *[AmendmentFilter] * Amendment.objects.exists()]

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    @admin.display(description="Session", ordering="subject__code")
    def name(self, session: Session) -> str:
        visit = f" · {session.visit}" if session.visit else ""
        return f"{session.subject} · {session.pk}{visit}{' (excluded)' if session.excluded else ''}"

    @admin.display(description="Site", ordering="site__name")
    def site_name(self, session: Session) -> str:
        return session.site.name

    @admin.display(description="Source")
    def signal(self, session: Session) -> str:
        return session_detail.source(session)

    @display(description="State", ordering="state", label=session_detail.STATE_COLOURS)  # type: ignore[untyped-decorator]
    def shown_state(self, session: Session) -> tuple[str, str]:
        return session.state, session_detail.state(session)

    @admin.display(description="Pair")
    def tasks(self, session: Session) -> str:
        return session_detail.pair(session)

    @admin.display(description="Press", ordering="press")
    def gesture(self, session: Session) -> str:
        return session_detail.press(session)

    @admin.display(description="Accuracy", ordering="accuracy")
    def score(self, session: Session) -> str:
        return session_detail.accuracy(session)

    @admin.display(description="Recorded", ordering="recorded_s")
    def time(self, session: Session) -> str:
        return f"{session_detail.recorded_s(session)} s"

    @admin.display(description="Created", ordering="created_at")
    def created(self, session: Session) -> str:
        return dateformat.format(
            session.created_at.astimezone(zone_of(session.site)), "j M Y, H:i T"
        )

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:pk>/act/", self.act_view, Right.RUN, "act"),
            self.route("<int:pk>/correct/", correction_pages.correct_session, Right.RUN, "correct"),
            self.route("<int:pk>/undo-import/", correction_pages.undo_import, Right.RUN, "undo"),
            self.route("<int:pk>/link/", self.link_view, Right.RUN, "link"),
            self.route("<int:pk>/<slug:name>.svg", self.figure, Right.READ, "figure"),
            self.route("<int:pk>/<slug:name>.csv", self.table, Right.EXPORT, "table"),
            *super().get_urls(),
        ]

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form = NewSessionForm(request.POST or None, initial=request.GET.dict())
        if form.is_valid():
            enrolment = form.enrolments[form.cleaned_data["subject"]]
            kind = form.cleaned_data["kind"] or Session.Kind.CALIBRATION
            try:
                made = create_session(enrolment.subject, site=enrolment.site, kind=kind)
                return self._hand_over(request, *made)
            except InputError as error:
                form.add_error("subject", f"The session cannot be created. {error}")
        return self._page(request, "new_session", "New session", form=form)

    def change_view(self, request: HttpRequest, object_id: str, **kwargs: Any) -> HttpResponse:
        session = self.get_object(request, object_id)
        reach = reach_of(request)
        context = session_detail.of(session) | {
            "actions": actions.offered(session) if reach.may(Right.RUN, session) else [],
            "may_export": reach.may(Right.EXPORT, session),
            "notes": list(session.notes.all()),
            "responses": session.responses.select_related("questionnaire"),
            "amendment": _amendment(session),
        }
        with timezone.override(zone_of(session.site)):
            return self._page(request, "session", str(session), original=session, **context)

    @method_decorator(require_POST)
    def act_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        get_object_or_404(Session, pk=pk)
        action, text, cue = (request.POST.get(name, "") for name in ("action", "text", "cue"))
        number = int(cue) if cue.isdecimal() and len(cue) < 10 else -1
        try:
            done = actions.act(request.user.get_username(), pk, action, text, number)
            self.message_user(request, done, "success")
        except InputError as error:
            self.message_user(request, str(error), "error")
        return redirect("admin:calibration_session_change", pk)

    @method_decorator(require_POST)
    def link_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        session = get_object_or_404(Session.objects.exclude(kind=Session.Kind.IMPORTED), pk=pk)
        link = issue_link(session)
        announce(session.pk)
        return self._hand_over(request, session, link)

    def figure(self, request: HttpRequest, pk: int, name: str) -> HttpResponse:
        if name not in session_figures.FIGURES:
            raise Http404
        svg = session_figures.as_svg(name, get_object_or_404(Session, pk=pk))
        return HttpResponse(svg, content_type="image/svg+xml")

    def table(self, request: HttpRequest, pk: int, name: str) -> HttpResponseBase:
        session = get_object_or_404(Session, pk=pk)
        if name not in TABLES or session.feed.stream is None:
            raise Http404
        try:
            pieces = TABLES[name](session)
        except InputError as error:
            self.message_user(request, str(error), "error")
            return redirect("admin:calibration_session_change", pk)
        audit.record(request, audit.Action.EXPORTED, session, f"{name} as CSV")
        return streamed_csv(
            f"session-{pk}-{session_detail.source(session).lower()}-{name}.csv", pieces, session
        )

    def _hand_over(self, request: HttpRequest, session: Session, link: str) -> HttpResponse:
        audit.record(request, audit.Action.CHANGED, session, "issued a link")
        link = (
            settings.PUBLIC_URL + link if settings.PUBLIC_URL else request.build_absolute_uri(link)
        )
        return self._page(request, "link", "Link to hand over", original=session, link=link)

    def _page(self, request: HttpRequest, name: str, title: str, **context: Any) -> HttpResponse:
        return page(request, f"admin/calibration/{name}.html", title, opts=self.opts, **context)
