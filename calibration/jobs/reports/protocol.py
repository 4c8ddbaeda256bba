"""A study's protocol as it stands, its amendments, and its methods paragraph."""

from collections import Counter
from importlib import metadata

from calibration.enrolment import amendments, questionnaires
from calibration.enrolment.allocation import TIMES_IN_A_BLOCK
from calibration.enrolment.flow import Flow
from calibration.models import Amendment, MentalTask, Session, StudySettings, Visit
from calibration.science.analyses.parts import Section, in_words
from calibration.science.analyses.report.references import GHANE, MERRILL, SCHULZ, WILSON
from calibration.science.protocols import PROTOCOLS
from calibration.sessions.inclusion import STAND_INS
from studies.models import Study


def sections(study: Study, flow: Flow) -> list[Section]:
    stored = amendments.set_up_of(study)["", StudySettings.objects.get(study=study).pk]
    settings = [(name, text) for name, text in stored.values.items() if name != amendments.SECRET]
    return [
        _protocol(study),
        _amendments(study, flow),
        Section("settings", "Calibration settings as they stand", ["Setting", "Value"], settings),
    ]


def _amendments(study: Study, flow: Flow) -> Section:
    made = list(Amendment.objects.filter(study=study))
    begun = Session.objects.filter(kind=Session.Kind.CALIBRATION, started_at__isnull=False)
    begun = begun if flow.is_simulated else begun.exclude(source__in=STAND_INS)
    ran = Counter(begun.values_list("amendment", flat=True))
    rows = [
        [one.number, f"{one.created_at:%Y-%m-%d}", one.reason, *change, ran[one.number]]
        for one in made
        for change in one.changes
    ]
    note = "The protocol has not been locked. Only the audit trail shows how it has changed."
    if made:
        note = (
            f"The protocol was locked on {made[0].created_at:%Y-%m-%d}"
            f"{'' if rows else ', and has not been amended'}. Sessions begun under earlier "
            f"settings: {ran[None]}. Under the protocol as it was locked: {ran[0]}."
        )
    columns = ["Number", "Date", "Reason", "Setting", "From", "To", "Sessions"]
    return Section("amendments", "Amendments", columns, rows, [note])


def _protocol(study: Study) -> Section:
    rows: list[list[object]] = [
        [f"Visit {one}", _when(one)] for one in Visit.objects.filter(study=study)
    ]
    rows += [
        [f"Task {one}", f"{one.title}. {one.instructions}"]
        for one in MentalTask.objects.filter(study=study)
    ]
    rows += [
        [
            f"Questionnaire {one}",
            f"{one.get_moment_display()}. " + " ".join(q["wording"] for q in one.questions),
        ]
        for one in questionnaires.in_use(study.pk)
    ]
    return Section("protocol", "The protocol as it stands", ["Part", "What it is"], rows)


def _when(visit: Visit) -> str:
    return f"day {visit.day}" + (f", give or take {visit.window_days}" if visit.window_days else "")


def _other_thresholds(results: list[Session], now: float) -> str:
    """Each session was judged by its own copy, whether or not an amendment records the change."""
    stored = Session.objects.filter(state__in=Session.WITH_RESULT)
    used = dict(stored.values_list("pk", "settings__threshold"))
    others = Counter(value for one in results if (value := used.get(one.pk, now)) != now)
    each = [f"{value:g} in {n} session{'s' * (n != 1)}" for value, n in sorted(others.items())]
    return f"Earlier in the study that threshold was {', and '.join(each)}." if each else ""


def methods(study: Study, flow: Flow) -> str:
    settings = StudySettings.objects.get(study=study)
    tasks = list(MentalTask.objects.filter(study=study))
    results = [one for course in flow.courses for one in course.results]
    used = sorted({one.protocol for one in results}) or settings.arms or [settings.protocol]
    headsets = sorted({one.device for one in results if one.device})
    sites = len(flow.sites)
    said = [
        f"The study ran in bciweb {metadata.version('bciweb')} and enrolled {len(flow.courses)} "
        f"participant{'s' * (len(flow.courses) != 1)} at {sites} site{'s' * (sites != 1)}.",
        flow.is_simulated and "Sessions with simulated or replayed signal are counted.",
        headsets and f"EEG came from: {', '.join(headsets)}.",
        any(flow.arms)
        and "Participants were allocated to a protocol at their first session, in "
        f"permuted blocks within each site that held each protocol {TIMES_IN_A_BLOCK} times. "
        "Allocation was not blinded, and people are counted in their allocated arm.",
        flow.visits and f"The visits were {'; '.join(f'{v} ({_when(v)})' for v in flow.visits)}.",
        f"Calibration searched {len(tasks)} tasks for a pair to tell apart, after {MERRILL}.",
        *(f"The {name} protocol {PROTOCOLS[name].about}." for name in used),
        f"Decisions used {in_words(settings.plan(tasks, 0).pipeline)}.",
        settings.pooling and f"Newcomers first tried a model pooled from others, after {GHANE}.",
        f"A session counted as calibrated at an accuracy of {settings.threshold:g} or more on "
        "trials recorded after the model that judged them.",
        _other_thresholds(results, settings.threshold),
        any(PROTOCOLS[name].sequential for name in used)
        and "In the adaptive protocols, a sequential "
        f"test also held the chance of passing by luck to {settings.false_pass:g} in each session.",
        amendments.current(study.pk) and "These are the settings after the last amendment.",
        f"The flow of participants follows {SCHULZ}.",
        f"Shares have the 95% score interval of {WILSON}.",
        flow.visits[1:]
        and "Later visits were compared with the first within people, by two-sided "
        "paired t-tests with no correction for their number.",
    ]
    return " ".join(str(sentence) for sentence in said if sentence)
