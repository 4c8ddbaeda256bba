"""The dashboard's tables. A plot draws the very rows that its download holds."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from itertools import accumulate
from statistics import fmean, median
from typing import Any, NamedTuple, TypeVar

import numpy as np

from calibration.admin.dashboard.selection import Selection, names_in

Key = TypeVar("Key")
# Above these, a site's set-up needs a look.
LIMITS = {"set_aside": 0.1, "poor_contact": 0.05, "hum": 0.1, "gaps_an_hour": 20, "given_up": 0.25}
MIN_SESSIONS_TO_JUDGE_GIVING_UP = 4
SOURCE_LABELS = {"simulator": " (simulated)", "replay": " (replayed)"}


class Enrolled(NamedTuple):
    site: str
    day: Any
    enrolled: int
    withdrawn_since: int
    total: int


class Calibrated(NamedTuple):
    protocol: str
    recorded_s: int
    calibrated: int
    sessions: int
    share: float


class Accuracy(NamedTuple):
    by: str
    name: str
    sessions: int
    untested: int
    trials: int
    mean: float
    low: float
    high: float


class Wins(NamedTuple):
    name: str
    wins: int
    tried: int
    share: float
    # Of the wins, those that are not brain switches.
    eyes: int
    muscle: int


class Presses(NamedTuple):
    gesture: str
    drive: str
    sessions: int
    passed: int
    untested: int
    cued: int
    hits: int
    median_delay_s: float | None
    false_presses: int
    idle_s: float


class Quality(NamedTuple):
    site: str
    headset: str
    sessions: int
    trials: int
    set_aside: float
    poor_contact: float
    hum: float
    gaps_an_hour: float
    given_up: float

    @property
    def faults(self) -> list[str]:
        over = [name for name, limit in LIMITS.items() if getattr(self, name) > limit]
        few = self.sessions < MIN_SESSIONS_TO_JUDGE_GIVING_UP
        return [name for name in over if not (few and name == "given_up")]


def _grouped(rows: Iterable[Any], key: Callable[[Any], Key]) -> dict[Key, list[Any]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(sorted(groups.items(), key=lambda group: str(group[0])))


def _protocol(session: Any) -> str:
    """Someone who brings a model needs less time, which would flatter the protocol."""
    return f"{session.protocol}, returning" if session.earlier_id else str(session.protocol)


def enrolment(chosen: Selection) -> list[Enrolled]:
    rows = []
    for site, found in _grouped(chosen.enrolments, lambda row: row.site).items():
        new, left = Counter(e.day for e in found), Counter(e.day for e in found if e.withdrawn)
        days = sorted(new)
        for day, total in zip(days, accumulate(new[day] for day in days), strict=True):
            rows.append(Enrolled(chosen.sites[site], day, new[day], left[day], total))
    return rows


def calibrated(chosen: Selection) -> list[Calibrated]:
    """Every session is in the denominator throughout, so one that never passed keeps it down."""
    rows = []
    for protocol, group in _grouped(chosen.calibrations, _protocol).items():
        passed = Counter(round(s.recorded_s) for s in group if s.state == "calibrated")
        times = sorted({0, *passed, round(max(s.recorded_s for s in group))})
        for at, count in zip(times, accumulate(passed[at] for at in times), strict=True):
            rows.append(Calibrated(protocol, at, count, len(group), count / len(group)))
    return rows


def accuracy(chosen: Selection) -> list[Accuracy]:
    sessions = chosen.calibrations
    groups = [("protocol", *group) for group in _grouped(sessions, _protocol).items()]
    by_site = _grouped(sessions, lambda session: session.site_id)
    groups += [("site", chosen.sites[site], group) for site, group in by_site.items()]
    return [
        Accuracy(by, name, len(tested), len(group) - len(tested), *_mean_accuracy(tested))
        for by, name, group in groups
        if (tested := [s for s in group if s.accuracy is not None])
    ]


def _mean_accuracy(tested: list[Any]) -> tuple[int, float, float, float]:
    """Each session weighs as its trials do. The interval is Student's over sessions, since one
    session's trials are alike. A few sessions can agree by luck, so it is never narrower than
    their own intervals, combined as independent errors.
    """
    from scipy.special import stdtrit  # slow to import

    scores, trials = np.array([s.accuracy for s in tested]), sum(s.test_trials for s in tested)
    weights = np.array([s.test_trials for s in tested]) / trials
    mean, count = float(weights @ scores), len(scores)
    own = np.array([(s.accuracy_low, s.accuracy_high) for s in tested]) - scores[:, None]
    below, above = map(float, np.linalg.norm(weights[:, None] * own, axis=0))
    error = float(np.linalg.norm(weights * (scores - mean)))
    half = (
        float(stdtrit(count - 1, 0.975)) * error * (count / (count - 1)) ** 0.5 if count > 1 else 0
    )
    return trials, mean, max(0.0, mean - max(below, half)), min(1.0, mean + max(above, half))


def tasks(chosen: Selection) -> list[Wins]:
    tried = Counter(task for s in chosen.calibrations for task in names_in(s.tried_json))
    won: dict[str, Counter[str]] = defaultdict(Counter)
    for pair, drives in _passing_pairs(chosen).items():
        for task in pair:
            won[task] += drives
    return _ranked(_wins(task, won[task], n) for task, n in tried.items())


def pairs(chosen: Selection) -> list[Wins]:
    offers = Counter(names_in(s.tried_json) for s in chosen.calibrations)
    rows = []
    for pair, drives in _passing_pairs(chosen).items():
        tried = max(drives.total(), sum(n for offered, n in offers.items() if pair <= offered))
        rows.append(_wins(" / ".join(sorted(pair)), drives, tried))
    return _ranked(rows)


def _passing_pairs(chosen: Selection) -> dict[frozenset[str], Counter[str]]:
    """How often each passed with each drive."""
    found: dict[frozenset[str], Counter[str]] = defaultdict(Counter)
    for session in chosen.calibrations:
        if session.state == "calibrated":
            found[names_in(session.pair_json)][session.drive] += 1
    return found


def _wins(name: str, drives: Counter[str], tried: int) -> Wins:
    wins = drives.total()
    return Wins(name, wins, tried, wins / tried, drives["eyes"], drives["muscle"])


def _ranked(rows: Iterable[Wins]) -> list[Wins]:
    return sorted(rows, key=lambda row: (-row.wins, -row.share, row.name))


def presses(chosen: Selection) -> list[Presses]:
    """Tests that failed count too. The delay is the median of the sessions' own medians."""
    rows = []
    for (task, drive), group in _grouped(chosen.presses, lambda r: (r.task, r.drive or "")).items():
        outcomes = Counter(r.outcome for r in group)
        delays = [r.median_delay_s for r in group if r.median_delay_s is not None]
        row = Presses(
            gesture=task,
            drive=drive,
            sessions=len(group),
            passed=outcomes["passed"],
            untested=outcomes["untested"],
            cued=sum(r.cued for r in group),
            hits=sum(r.hits for r in group),
            median_delay_s=median(delays) if delays else None,
            false_presses=sum(r.false_presses for r in group),
            idle_s=sum(r.idle_s for r in group),
        )
        rows.append(row)
    return sorted(rows, key=lambda row: -row.sessions)


def _gave_up(session: Any) -> bool:
    """Someone who leaves with a press, and never began a task, has what they came for."""
    began = session.trials_kept + session.trials_poor + session.trials_gap
    content = session.press in ("passed", "untested") and not began
    return session.state in ("stopped", "running", "paused") and not content


def quality(chosen: Selection) -> list[Quality]:
    """The worst first."""
    rows = []
    groups = _grouped(chosen.sessions, lambda s: (s.site_id, s.device, s.source))
    for (site, device, source), group in groups.items():
        aside = sum(s.trials_poor + s.trials_gap for s in group)
        trials = aside + sum(s.trials_kept for s in group)
        seconds = sum(s.signal_s for s in group) or 1
        humming = sum(s.hum_share * (s.trials_kept + s.trials_poor + s.trials_gap) for s in group)
        unfinished = [_gave_up(s) for s in group if s.kind == "calibration"]
        row = Quality(
            site=chosen.sites[site],
            headset=(device or "Unnamed") + SOURCE_LABELS.get(source, ""),
            sessions=len(group),
            trials=trials,
            set_aside=aside / (trials or 1),
            poor_contact=sum(s.poor_s for s in group) / seconds,
            hum=humming / (trials or 1),
            gaps_an_hour=3600 * sum(s.gap_count for s in group) / seconds,
            given_up=fmean(unfinished or [0]),
        )
        rows.append(row)
    return sorted(rows, key=lambda row: (-len(row.faults), -row.set_aside))


TABLES: dict[str, tuple[Callable[[Selection], list[Any]], tuple[str, ...]]] = {
    "enrolment": (enrolment, Enrolled._fields),
    "calibrated": (calibrated, Calibrated._fields),
    "accuracy": (accuracy, Accuracy._fields),
    "tasks": (tasks, Wins._fields),
    "pairs": (pairs, Wins._fields),
    "presses": (presses, Presses._fields),
    "quality": (quality, Quality._fields),
}
