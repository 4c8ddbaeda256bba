"""Who calibrated, and how each later visit compares with the first."""

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import TYPE_CHECKING, NamedTuple

from calibration.enrolment.flow import Course, Flow
from calibration.jobs.reports.flow_diagram import arm_name, count
from calibration.models import Drive, Session, Step, TrainedModel, Visit
from calibration.science.analyses import statistics
from calibration.science.analyses.parts import Section
from calibration.science.analyses.report import marks
from calibration.science.analyses.report.drawing import INK
from calibration.science.decoders.evaluation import wilson_interval
from calibration.science.plots import COLOURS
from calibration.sessions.summary import FEWEST_TRIALS

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

GROUPS_DRAWN, VISITS_DRAWN = 16, 4
RETURNED = (
    "These are the people with a result at both visits. Those who did not come back may differ."
)
# Each comparison's name, title and note.
CARRIED_OVER = (
    "carried-over",
    "Does a model hold at a later visit?",
    "The adaptive protocols begin a returning person with their last calibrated model, update it "
    "with a trial of each task, and test it on fresh trials. Later is the share right in that "
    "test, whether it passed or not. First is the accuracy of the first visit's last session "
    "that passed. Only those who passed have a model, so some fall is expected by chance alone. "
    "A test also stops as soon as it is decided, which makes its share more extreme.",
)
STATED = (
    "accuracy",
    "Accuracy at each later visit against the first",
    "These are the accuracies that each visit stated, after any new calibration, for everyone who "
    "was tested at both. The pair of tasks may differ between the two. Very short tests count "
    "too, since leaving them out would drop the failures.",
)
_BOTH = [(True, True), (True, False), (False, True), (False, False)]


class Share(NamedTuple):
    arm: str
    site: str
    analysed: int
    calibrated: int
    share: float
    low: float
    high: float
    brain_switches: int


class Score(NamedTuple):
    accuracy: float
    trials: int


class Return(NamedTuple):
    """One person's first result at the first visit, and at a later one."""

    arm: str
    first: Session
    later: Session
    days: int
    is_outside_window: bool
    # The session whose model they took away from the first visit, which may be a second try.
    passed: Session | None


# A person's score at the first visit, and at the later one.
Measure = Callable[[Return], tuple[Score | None, Score | None]]


def sections(flow: Flow) -> list[Section]:
    return [_calibrated(flow), *_later_visits(flow)]


def _calibrated(flow: Flow) -> Section:
    arms = [None, *flow.arms] if len(flow.arms) > 1 else [None]
    sites = [None, *flow.sites] if len(flow.sites) > 1 else [None]
    groups = sorted(
        ((a, s) for a in arms for s in sites), key=lambda g: [one is not None for one in g[::-1]]
    )
    rows = []
    for arm, site in groups:
        theirs = [c for c in flow.courses if arm in (None, c.arm) and site in (None, c.site)]
        if analysed := count(theirs, "analysed"):
            passed = [c.results[0] for c in theirs if "calibrated" in c.stages]
            share = len(passed) / analysed
            names = ("All" if arm is None else arm_name(flow, arm), site.name if site else "All")
            mental = sum(session.drive == Drive.MENTAL for session in passed)
            interval = wilson_interval(share, analysed)
            rows.append(Share(*names, analysed, len(passed), share, *interval, mental))
    drawn = [row for row in rows if "All" in (row.arm, row.site)][:GROUPS_DRAWN]
    return Section(
        "calibrated",
        "Share calibrated",
        ["Arm", "Site", "Analysed", "Calibrated", "Share", "95% from", "to", "Brain switches"],
        rows,
        [
            "Each person counts by their first session that reached a result. Whoever began and "
            "never reached one counts as not calibrated. A pair of tasks that is driven by the "
            "eyes or by muscle is calibrated, but is no brain switch."
            if rows
            else "Nobody has finished a session yet."
        ],
        partial(_draw_shares, drawn) if rows else None,
        (7, 1.3 + 0.3 * len(drawn)),
    )


def _draw_shares(rows: list[Share], figure: "SubFigure") -> None:
    axes, names = figure.subplots(), []
    for y, row in enumerate(rows):
        name = next((name for name in (row.arm, row.site) if name != "All"), "All")
        names.append(f"{marks.short(name, 24)} ({row.calibrated} of {row.analysed})")
        axes.plot([row.low, row.high], [y, y], color=COLOURS[0], lw=1.5)
        axes.plot(row.share, y, "o", color=COLOURS[0], clip_on=False)
    axes.set_yticks(range(len(rows)), names)
    axes.set(
        xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5), xlabel="Share calibrated, with its 95% interval"
    )


def _later_visits(flow: Flow) -> list[Section]:
    if len(flow.visits) < 2:
        return []
    returns = {
        visit: [one for course in flow.courses if (one := _return(course, number))]
        for number, visit in enumerate(flow.visits[1:], 1)
    }
    carried = _carried_over([one.later for found in returns.values() for one in found])
    outcomes = [
        [
            visit.name,
            len(found),
            median(one.days for one in found) if found else None,
            sum(one.is_outside_window for one in found),
            *(sum(_passes(one) == both for one in found) for both in _BOTH),
        ]
        for visit, found in returns.items()
    ]
    columns = ["Visit", "People", "Median days", "Outside the window"]
    columns += ["Calibrated at both", "At the first only", "At the later only", "At neither"]
    return [
        Section("returns", f"Later visits against {flow.visits[0]}", columns, outcomes, [RETURNED]),
        _compared(
            flow, returns, lambda r: (_stated(r.passed), carried.get(r.later.pk)), *CARRIED_OVER
        ),
        _compared(flow, returns, lambda r: (_stated(r.first), _stated(r.later)), *STATED),
    ]


def _passes(one: Return) -> tuple[bool, ...]:
    return tuple(session.state == Session.State.CALIBRATED for session in (one.first, one.later))


def _return(course: Course, number: int) -> Return | None:
    if course.schedule is None:
        return None
    start, visit = (course.schedule.appointments[n] for n in (0, number))
    first, later = (
        next((one for one in course.results if one.visit_id == at.visit.pk), None)
        for at in (start, visit)
    )
    if not (first and later and start.done_on and visit.done_on):
        return None
    tries = (one for one in reversed(course.results) if one.visit_id == start.visit.pk)
    passed = next((one for one in tries if one.state == Session.State.CALIBRATED), None)
    days = (visit.done_on - start.done_on).days
    return Return(course.arm, first, later, days, visit.is_outside_window, passed)


def _stated(session: Session | None) -> Score | None:
    if session is None or session.accuracy is None:
        return None
    return Score(session.accuracy, session.test_trials or 0)


def _carried_over(sessions: list[Session]) -> dict[int, Score]:
    """By session, its first fresh test, if that was of the model which the person came with."""
    ids = [session.pk for session in sessions if session.earlier_id]
    recalled = TrainedModel.objects.filter(session__in=ids, origin=TrainedModel.Origin.RECALLED)
    # One that is erased may have been someone else's.
    whole = set(recalled.exclude(data__has_key="erased").values_list("session", "step"))
    ends = Step.objects.filter(session__in=ids, request_json__has_key="tests")
    return {
        session: Score(tests[0]["accuracy"], tests[0]["trials"])
        for session, tests in ends.values_list("session", "request_json__tests")
        if tests and (session, tests[0]["model"]) in whole
    }


def _compared(
    flow: Flow,
    returns: dict[Visit, list[Return]],
    measure: Measure,
    name: str,
    title: str,
    note: str,
) -> Section:
    rows: list[list[object]] = []
    drawn: dict[tuple[str, str], list[list[float]]] = {}
    for visit, found in returns.items():
        for arm in [None, *flow.arms] if len(flow.arms) > 1 else [None]:
            scored = [measure(one) for one in found if arm in (None, one.arm)]
            pairs = [(first, later) for first, later in scored if first and later]
            sides = list(zip(*pairs, strict=True))
            if not sides or any(
                sum(score.trials for score in side) < FEWEST_TRIALS for side in sides
            ):
                continue
            before, after = ([score.accuracy for score in side] for side in sides)
            _, *test = statistics.paired_cells(statistics.paired(after, before))
            means = [statistics.mean(before), statistics.mean(after)]
            group = "All" if arm is None else arm_name(flow, arm)
            rows.append([visit.name, group, len(pairs), *means, *test])
            if arm is None and len(drawn) < VISITS_DRAWN:
                drawn[flow.visits[0].name, visit.name] = [before, after]
    columns = ["Visit", "Arm", "People", "First", "Later", *statistics.PAIRED_COLUMNS[1:]]
    if not rows:
        return Section(name, title, columns, rows, ["Too few such tests have been taken yet."])
    return Section(name, title, columns, rows, [note], partial(_draw_changes, drawn), (7, 3.4))


def _draw_changes(drawn: dict[tuple[str, str], list[list[float]]], figure: "SubFigure") -> None:
    panels = figure.subplots(1, len(drawn), sharey=True, squeeze=False)[0]
    for axes, (names, sides) in zip(panels, drawn.items(), strict=True):
        axes.plot([0, 1], sides, color=COLOURS[0], alpha=0.4, lw=1, label="One person")
        means = [statistics.mean(side) for side in sides]
        axes.plot([0, 1], means, "D-", color=INK, ms=5, lw=2, label="Mean")
        axes.set_xticks([0, 1], [marks.short(name) for name in names])
        axes.set_xlim(-0.4, 1.4)
        marks.accuracy_axis(axes, "Accuracy")
        axes.label_outer()
    marks.legend_below(*panels)
