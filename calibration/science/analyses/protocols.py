"""How each person would have fared under each protocol."""

from dataclasses import replace
from statistics import fmean
from typing import Any

from calibration.science.analyses import protocols_report, statistics
from calibration.science.analyses.parts import Row, Settings, SharedBySubject, in_words
from calibration.science.analyses.spectra_cache import remembering
from calibration.science.decoders.model import Example
from calibration.science.features.log_bins import Pipeline
from calibration.science.people import Person
from calibration.science.protocols import PROTOCOLS, pacing, steps
from calibration.science.protocols.engine import Calibration, calibrate, decision_s_of
from calibration.science.protocols.plan import Plan
from calibration.science.protocols.trial_supply import (
    RecordedTrials,
    SpentTrials,
    opening,
    recorded_trials,
    reuses_test_trials,
)

sections = protocols_report.sections


def pipelines_of(settings: Settings) -> dict[str, Pipeline]:
    """The one that each protocol runs with, at the first number of bins."""
    names = [settings.protocol] if settings.protocol else list(PROTOCOLS)
    own = {n: settings.pipeline_or(PROTOCOLS[n].pipeline) for n in names}
    return {n: replace(p, bins=(*settings.bins, p.bins)[0]) for n, p in own.items()}


def row(person: Person, settings: Settings, pool: SharedBySubject) -> Row:
    """Each protocol's `result_of` on the person's recorded trials, at each number of bins."""
    if not settings.bins:
        return {"subject": person.subject, **_replays(person, settings)}
    by_bins = {str(n): _replays(person, replace(settings, bins=(n,))) for n in settings.bins}
    return {"subject": person.subject, **by_bins[str(settings.bins[0])], "bins": by_bins}


def _replays(person: Person, settings: Settings) -> Row:
    found = {}
    for protocol, pipeline in pipelines_of(settings).items():
        pipeline.require_fit(person.trials[0].signal.layout)
        plan = Plan(person.typical_trial_s(), protocol, remembering(pipeline), settings.seed)
        supply = recorded_trials(person.usable_by(pipeline), plan)
        run = calibrate(plan, supply)
        later = _later_scores(plan, run, supply)
        found[protocol] = result_of(plan, run) | {
            "later_accuracy": statistics.mean(later),
            "later_trials": len(later),
        }
    return found


def _later_scores(plan: Plan, run: Calibration, supply: RecordedTrials) -> list[float]:
    """The passed model on each unused trial of its pair, scored as its test was.

    That is one decision on the trial's first seconds, or else the share of windows.
    """
    if run.finish.outcome != "calibrated" or run.finish.model is None:
        return []
    model, seconds = run.models[run.finish.model], decision_s_of(plan, run.finish)
    trials = [trial for trial in supply.unused(run.log) if trial.task in model.pair]
    if not isinstance(supply, SpentTrials):
        whole = (Example.of(t.task, t.signal, t.group, plan.pipeline) for t in trials)
        return [float((model.margins(example) > 0).mean()) for example in whole]
    cuts = (
        Example.of(t.task, opening(t.signal, seconds), t.group, plan.pipeline)
        for t in trials
        if supply.serves(t, seconds)
    )
    return [float(model.margins(example).mean() > 0) for example in cuts]


def held_out(row: Row) -> float | None:
    """The mean over the protocols. Stopping at a good test flatters it, and its chance level."""
    return statistics.mean(row[name]["accuracy"] for name in PROTOCOLS if name in row)


def chance(person: Person, settings: Settings, pool: SharedBySubject) -> float | None:
    """What `held_out` gives, from replays at the first number of bins alone."""
    return held_out(_replays(person, settings))


def result_of(plan: Plan, run: Calibration) -> dict[str, Any]:
    """A calibration's outcome, its time, and its last fresh test's accuracy and interval.

    `seconds` counts recording only, and `clock_seconds` adds the pause that goes with each trial.
    `expected_accuracy` is what someone who passes is told, of decisions that last `decision_s`.
    """
    last = run.finish.tests[-1] if run.finish.tests else None
    passed = run.finish.outcome == "calibrated"
    told = run.finish.expected if isinstance(run.finish, steps.Pass) else last
    result = {
        "outcome": run.finish.outcome,
        "calibrated": passed,
        "seconds": sum(run.trial_seconds),
        "clock_seconds": pacing.clock_seconds(plan, run.log),
        "pair": last and list(last.pair),
        "accuracy": last and last.accuracy,
        "interval": last and [last.low, last.high],
        "test_trials": last and last.trials,
        "expected_accuracy": told.accuracy if told and passed else None,
        "decision_s": decision_s_of(plan, run.finish) if passed else None,
        # Only a replay has trials left over.
        "later_accuracy": None,
        "later_trials": 0,
        "rounds": len(run.finish.tests),
        "test_trials_reused": not plan.traits.sequential and reuses_test_trials(run.log),
    }
    if plan.traits.paper_seconds:
        result["paper_seconds"] = plan.traits.paper_seconds(plan)
    return result


def summary(rows: list[Row], settings: Settings) -> Row:
    """Each protocol's passes, mean seconds and accuracy, and paired tests against the others."""
    results = {name: [row[name] for row in rows] for name in pipelines_of(settings)}
    found: Row = {}
    for name, own in results.items():
        against = {other: _compared(own, results[other]) for other in found}
        found[name] = _summary(own) | {"against": against}
        if "bins" in rows[0]:
            found[name]["by_bins"] = {
                n: _summary([row["bins"][n][name] for row in rows]) for n in rows[0]["bins"]
            }
    return found


def _compared(first: list[Row], second: list[Row]) -> Row:
    return {
        key: statistics.paired([one[key] for one in first], [one[key] for one in second])
        for key in ("seconds", "accuracy")
    }


def _summary(results: list[Row]) -> Row:
    passed = sorted(result["seconds"] for result in results if result["calibrated"])
    by_time = {seconds: count / len(results) for count, seconds in enumerate(passed, 1)}
    checked = [result for result in results if result.get("later_trials")]
    means: Row = {
        "subjects": len(results),
        "calibrated": len(passed),
        "mean_seconds": fmean(result["seconds"] for result in results),
        "mean_accuracy": statistics.mean(result["accuracy"] for result in results),
        "mean_clock_seconds": fmean(result["clock_seconds"] for result in results),
        # Of the same people: those who passed with trials to spare.
        "mean_expected_accuracy": statistics.mean(r["expected_accuracy"] for r in checked),
        "mean_later_accuracy": statistics.mean(r["later_accuracy"] for r in checked),
        "seconds_interval": statistics.interval(result["seconds"] for result in results),
        "accuracy_interval": statistics.interval(result["accuracy"] for result in results),
        "calibrated_by_time": [{"seconds": s, "share": share} for s, share in by_time.items()],
    }
    if "paper_seconds" in results[0]:
        means["mean_paper_seconds"] = fmean(result["paper_seconds"] for result in results)
    return means


def methods(settings: Settings) -> str:
    """How recorded trials were replayed, as a paragraph for a paper."""
    return (
        "Each person's recorded trials were replayed through the code that runs a live "
        "calibration. A sequential protocol used each trial once. For the others, each task's "
        "last four trials were set aside for testing, and could serve in several rounds. "
        + common_methods(settings)
    )


def common_methods(settings: Settings) -> str:
    """The sentences on pipelines, measures and tests that hold for simulated people too."""
    used = [f"The {n} protocol used {in_words(p)}." for n, p in pipelines_of(settings).items()]
    if more := settings.bins[1:]:
        used.append(f"All were run again with {', '.join(map(str, more))} bins.")
    return (
        f"{' '.join(used)} Accuracy is that of each person's last fresh test, and time is seconds "
        "of recording. A protocol that stops at a good test flatters that test; the chance level, "
        "a mean over the protocols, has the same bias. Protocols were compared by two-sided "
        "paired t-tests, uncorrected for their number, with Cohen's d of the differences."
    )
