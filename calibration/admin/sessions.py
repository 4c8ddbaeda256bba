from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.db.models import Model
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_POST
from unfold.decorators import display
from unfold.widgets import UnfoldAdminSelectWidget

from calibration import figures, story
from calibration.admin.downloads import TABLES, streamed_csv
from calibration.enrolment import create_session, issue_link
from calibration.models import Session
from calibration.tasks import announce
from studies import audit
from studies.access import Right
from studies.admin.base import ScopedAdmin, page
from studies.errors import InputError
from studies.models import Subject


class NewSessionForm(forms.Form):
    subject = forms.ModelChoiceField[Subject](None, widget=UnfoldAdminSelectWidget)
    kind = forms.ChoiceField(
        choices=Session.Kind.choices,
        required=False,
        widget=UnfoldAdminSelectWidget,
        help_text="An open recording has no tasks: the participant only adds tags.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any = self.fields["subject"]
        field.queryset = Subject.objects.select_related("site__study")
        field.label_from_instance = lambda subject: f"{subject}, {subject.site}"


@admin.register(Session)
class SessionAdmin(ScopedAdmin):
    change_rule = Right.RUN
    list_display = ["name", "site", "source", "shown_state", "tasks", "score", "time", "created_at"]
    list_filter = ["state", "kind", "site", "feed__stream__source"]
    list_select_related = ["subject", "site__study", "feed__stream"]
    search_fields = ["subject__code"]

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    @admin.display(description="Session", ordering="subject__code")
    def name(self, session: Session) -> str:
        return f"{session.subject} · {session.pk}"

    @admin.display(description="Source")
    def source(self, session: Session) -> str:
        return story.source(session)

    @display(description="State", ordering="state", label=story.STATE_COLOURS)  # type: ignore[untyped-decorator]
    def shown_state(self, session: Session) -> tuple[str, str]:
        return session.state, session.get_state_display()

    @admin.display(description="Pair")
    def tasks(self, session: Session) -> str:
        return " / ".join(session.pair or "-")

    @admin.display(description="Fresh accuracy", ordering="accuracy")
    def score(self, session: Session) -> str:
        return story.accuracy(session)

    @admin.display(description="Recorded", ordering="recorded_s")
    def time(self, session: Session) -> str:
        return f"{session.recorded_s:.0f} s"

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:pk>/link/", self.link_view, Right.RUN, "link"),
            self.route("<int:pk>/<slug:name>.svg", self.figure, Right.READ, "figure"),
            self.route("<int:pk>/<slug:name>.csv", self.table, Right.EXPORT, "table"),
            *super().get_urls(),
        ]

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form = NewSessionForm(request.POST or None, initial=request.GET.dict())
        if form.is_valid():
            subject, kind = form.cleaned_data["subject"], form.cleaned_data["kind"]
            try:
                made = create_session(subject, kind=kind or Session.Kind.CALIBRATION)
                return self._hand_over(request, *made)
            except InputError as error:
                form.add_error("subject", f"The study's settings cannot run. {error}")
        return self._page(request, "new_session", "New session", form=form)

    def change_view(self, request: HttpRequest, object_id: str, **kwargs: Any) -> HttpResponse:
        session = self.get_object(request, object_id)
        return self._page(request, "session", str(session), original=session, **story.of(session))

    @method_decorator(require_POST)
    def link_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        session = get_object_or_404(Session, pk=pk)
        link = issue_link(session)
        announce(session.pk)
        return self._hand_over(request, session, link)

    def figure(self, request: HttpRequest, pk: int, name: str) -> HttpResponse:
        if name not in figures.FIGURES:
            raise Http404
        svg = figures.as_svg(name, get_object_or_404(Session, pk=pk))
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
            f"session-{pk}-{story.source(session).lower()}-{name}.csv", pieces, session
        )

    def _hand_over(self, request: HttpRequest, session: Session, link: str) -> HttpResponse:
        audit.record(request, audit.Action.CHANGED, session, "issued a link")
        link = (
            settings.PUBLIC_URL + link if settings.PUBLIC_URL else request.build_absolute_uri(link)
        )
        return self._page(request, "link", "Link to hand over", original=session, link=link)

    def _page(self, request: HttpRequest, name: str, title: str, **context: Any) -> HttpResponse:
        return page(request, f"admin/calibration/{name}.html", title, opts=self.opts, **context)
