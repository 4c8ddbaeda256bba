from typing import Any

from django.contrib import admin
from django.db.models import Count, Model, OuterRef, Prefetch, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern

from calibration.admin.enrolment import cards, correction_pages, roster_pages, subject_pages
from calibration.admin.enrolment.forms import SubjectForm
from calibration.models import Session
from studies import consent
from studies.access import Right
from studies.admin.base import ScopedAdmin
from studies.models import ConsentText, Enrolment, Site, Subject
from studies.rules import reach_of


class SiteFilter(admin.SimpleListFilter):
    """By enrolment: a participant's first site may be one that the viewer does not see."""

    title = "site"
    parameter_name = "at"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(str(site.pk), str(site)) for site in Site.objects.select_related("study")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        chosen = self.value()
        if not chosen:
            return queryset
        is_offered = chosen in dict(self.lookup_choices)
        return queryset.filter(enrolments__site=chosen) if is_offered else queryset.none()


@admin.register(Subject)
class SubjectAdmin(ScopedAdmin):
    change_rule = Right.RUN
    form = SubjectForm
    fields = ["code", "site"]
    list_display = ["code", "study", "sites", "consent", "session_count", "created_at"]
    list_filter = [SiteFilter, ("study", admin.RelatedOnlyFieldListFilter)]
    list_select_related = ["study"]
    list_before_template = "admin/studies/enrol_buttons.html"
    search_fields = ["code"]
    actions = ["first_cards", "new_cards", "revoke_links"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Subject]:
        texts = ConsentText.objects.filter(study=OuterRef("study")).order_by("-version")
        sessions = Session.objects.filter(subject=OuterRef("pk")).order_by().values("subject")
        rows = consent.with_versions(super().get_queryset(request))
        shown: QuerySet[Subject] = rows.prefetch_related(
            Prefetch("enrolments", Enrolment.objects.select_related("site").order_by("pk"))
        ).annotate(
            newest_version=Subquery(texts.values("version")[:1]),
            sessions_seen=Subquery(sessions.annotate(n=Count("pk")).values("n")),
        )
        return shown

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        return lookup in (SiteFilter.parameter_name, "study__id__exact")

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    @admin.display(description="Sites")
    def sites(self, subject: Subject) -> str:
        return ", ".join(enrolment.site.name for enrolment in subject.enrolments.all())

    @admin.display(description="Consent")
    def consent(self, subject: Subject) -> str:
        status = subject_pages.consent_status(subject)
        return f"{status}; stopped taking part" if subject.stopped_at else status

    @admin.display(description="Sessions", ordering="sessions_seen")
    def session_count(self, subject: Any) -> int:
        return subject.sessions_seen or 0

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("import/", roster_pages.from_spreadsheet, Right.RUN, "import"),
            self.route("correct/", roster_pages.corrections_sheet, Right.RUN, "corrections"),
            self.route("<int:pk>/correct/", correction_pages.correct_subject, Right.RUN, "correct"),
            self.route("<int:pk>/consent/", subject_pages.paper_consent, Right.RUN, "consent"),
            self.route(
                "<int:pk>/consent/remove/", correction_pages.remove_consent, Right.RUN, "unconsent"
            ),
            self.route(
                "<int:pk>/answers/remove/", correction_pages.remove_response, Right.RUN, "unanswer"
            ),
            self.route("<int:pk>/stop/", subject_pages.stop_taking_part, Right.RUN, "stop"),
            self.route("<int:pk>/at-site/", subject_pages.at_site, Right.RUN, "at_site"),
            self.route(
                "<int:pk>/withdraw/", subject_pages.confirm_withdrawal, Right.RUN, "withdraw"
            ),
            *super().get_urls(),
        ]

    def change_view(self, request: HttpRequest, object_id: str, **kwargs: Any) -> HttpResponse:
        return subject_pages.overview(request, self.get_object(request, object_id))

    def response_add(self, request: HttpRequest, obj: Subject, *args: Any) -> HttpResponse:
        self.message_user(request, f"{obj} is enrolled.", "success")
        if "_addanother" in request.POST:
            return redirect(f"{request.path}?site={obj.site_id}")
        return redirect("admin:studies_subject_change", obj.pk)

    @admin.action(description="Print cards for those without a personal link", permissions=["add"])
    def first_cards(self, request: HttpRequest, chosen: QuerySet[Subject]) -> HttpResponse | None:
        return self._print(request, self._enrolments(request, chosen).filter(token_hash=""))

    @admin.action(description="Replace personal links and print cards", permissions=["add"])
    def new_cards(self, request: HttpRequest, chosen: QuerySet[Subject]) -> HttpResponse | None:
        return self._print(request, self._enrolments(request, chosen))

    @admin.action(description="Revoke personal links", permissions=["add"])
    def revoke_links(self, request: HttpRequest, chosen: QuerySet[Subject]) -> None:
        linked = list(self._enrolments(request, chosen).exclude(token_hash=""))
        cards.revoke(request, linked)
        self.message_user(request, f"Links revoked: {len(linked)}.")

    def _enrolments(self, request: HttpRequest, chosen: QuerySet[Subject]) -> QuerySet[Enrolment]:
        # The list is in the scope of reading, which may be wider.
        with reach_of(request).scope(Right.RUN):
            rows = Enrolment.objects.filter(
                subject__in=chosen.filter(withdrawn_at=None).values("pk")
            )
        if (site := request.GET.get(SiteFilter.parameter_name, "")).isdecimal():
            rows = rows.filter(site=int(site))
        return rows.select_related("subject", "site__study").order_by("site", "subject__code")

    def _print(self, request: HttpRequest, rows: QuerySet[Enrolment]) -> HttpResponse | None:
        if 1 <= (count := rows.count()) <= cards.MAX_CARDS:
            return cards.issue(request, list(rows), request.get_full_path())
        problem = f"That makes {count} cards. Choose 1 to {cards.MAX_CARDS} who can get one."
        self.message_user(request, problem, "warning")
        return None
