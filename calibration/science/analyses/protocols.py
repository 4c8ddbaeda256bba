"""How each person would have fared under each protocol."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from calibration.science.evaluation import all_pairs
from calibration.science.people import Person
from calibration.science.pipeline import Pipeline
from calibration.science.plan import Plan
from calibration.science.protocols.paper import PAPER_SECONDS_A_PAIR
from calibration.science.replay import SECONDS_BETWEEN_TRIALS, recorded_trials, reuses_test_trials
from calibration.science.running import Calibration, calibrate


def row(person: Person, pipelines: dict[str, Pipeline], seed: int) -> dict[str, Any]:
    """`pipelines` names the one that each protocol runs with."""
    found: dict[str, Any] = {"subject": person.subject}
    for protocol, pipeline in pipelines.items():
        pipeline.require_fit(person.trials[0].signal.layout)
        plan = Plan(person.typical_trial_s(), protocol, pipeline, seed)
        found[protocol] = result_of(
            plan, calibrate(plan, recorded_trials(person.usable_by(pipeline), plan))
        )
    return found


def result_of(plan: Plan, run: Calibration) -> dict[str, Any]:
    last = run.finish.tests[-1] if run.finish.tests else None
    result = {
        "outcome": run.finish.outcome,
        "calibrated": run.finish.outcome == "calibrated",
        "seconds": sum(run.trial_seconds),
        "clock_seconds": sum(run.trial_seconds) + SECONDS_BETWEEN_TRIALS * len(run.trial_seconds),
        "pair": last and list(last.pair),
        "accuracy": last and last.accuracy,
        "interval": last and [last.low, last.high],
        "test_trials": last and last.trials,
        "rounds": len(run.finish.tests),
        "test_trials_reused": plan.protocol != "adaptive" and reuses_test_trials(run.log),
    }
    if plan.protocol == "exhaustive":
        result["paper_seconds"] = PAPER_SECONDS_A_PAIR * len(all_pairs(plan.tasks))
    return result


def summary(rows: list[dict[str, Any]], protocols: Sequence[str]) -> dict[str, Any]:
    return {name: _summary([row[name] for row in rows]) for name in protocols}


def _summary(results: list[dict[str, Any]]) -> dict[str, Any]:
    tested = [result["accuracy"] for result in results if result["accuracy"] is not None]
    means = {
        "subjects": len(results),
        "calibrated": sum(result["calibrated"] for result in results),
        "mean_seconds": fmean(result["seconds"] for result in results),
        "mean_accuracy": fmean(tested) if tested else None,
    }
    if "paper_seconds" in results[0]:
        means["mean_paper_seconds"] = fmean(result["paper_seconds"] for result in results)
    return means
