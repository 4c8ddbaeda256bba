"""Protocols side by side on simulated people, whose true accuracy can be known."""

from dataclasses import replace
from statistics import fmean, median
from typing import Any

from calibration.science.analyses import protocols
from calibration.science.analyses.parts import Row, Section, Settings
from calibration.science.decoders.model import Example, Model
from calibration.science.features.log_bins import Pipeline
from calibration.science.protocols.engine import calibrate, decision_s_of, returning
from calibration.science.protocols.plan import Plan
from calibration.science.protocols.trial_supply import SimulatedTrials
from devices.simulator import population
from devices.simulator.person import SimulatedPerson
from devices.simulator.profiles import TRIAL_S

TRUE_TRIALS = 200
# From the end of any calibration's first minutes, over about half an hour.
TRUE_FROM_S, TRUE_EVERY_S = 300, 9
GOOD = 0.75
REFERENCE = "opportunistic"
MEASURES = {
    "seconds_vs_opportunistic": "Recording against opportunistic, where both pass",
    "clock_seconds_vs_opportunistic": "The same, with rests and countdowns",
    "good_switch": "Strong and middling who pass with a model of 75% or more",
    "good_model": "The same, passed or not",
}
held_out = protocols.held_out


def plan_for(seed: int, protocol: str, pipeline: Pipeline) -> Plan:
    """A plan with the tasks of Merrill et al. (2015), in trials of 10 s."""
    return Plan(dict.fromkeys(population.PAPER_TASKS, 10.0), protocol, pipeline, seed)


def true_accuracy(model: Model, person: SimulatedPerson, seconds: float = TRIAL_S) -> float:
    """The share of a long fresh run of trials of this length that is decided correctly."""

    def is_correct(number: int) -> bool:
        task = model.pair[number % 2]
        trial = person.perform(task, seconds, TRUE_FROM_S + TRUE_EVERY_S * number, take=TRUE_TRIALS)
        return bool(model.margins(Example.of(task, trial, "", model.pipeline)).mean() > 0)

    return fmean(map(is_correct, range(TRUE_TRIALS)))


def simulate(seed: int, settings: Settings) -> Row:
    """Each protocol's result for the person of this seed, and its model's true accuracy.

    After a pass, a protocol that carries over is run again on the next day, as `return`.
    """
    effect = settings.shuffle_labels is None
    person = population.draw(seed)
    person = person if effect else population.without_effect(person)
    group = population.group_of(seed) if effect else "none"
    found: dict[str, Any] = {"subject": f"simulated {seed}", "group": group}
    for protocol, pipeline in protocols.pipelines_of(settings).items():
        plan = plan_for(seed, protocol, pipeline)
        run = calibrate(plan, SimulatedTrials(person))
        result = found[protocol] = protocols.result_of(plan, run) | {"test_trials_reused": False}
        kept = run.models[run.finish.model] if run.finish.model is not None else None
        seconds = decision_s_of(plan, run.finish)
        result["true_accuracy"] = (
            true_accuracy(kept, person, seconds) if kept and group != "none" else None
        )
        if plan.traits.carries_over and kept and result["calibrated"] and group != "none":
            result["return"] = _next_day(returning(plan, kept.to_json(), seconds), person)
    return found


def _next_day(plan: Plan, person: SimulatedPerson) -> dict[str, Any]:
    run = calibrate(replace(plan, seed=plan.seed + 1), SimulatedTrials(replace(person, day=1)))
    return protocols.result_of(plan, run)


def summary(rows: list[Row], settings: Settings) -> Row:
    """`protocols.summary`, with passes by group, times against opportunistic, and returns."""
    found = protocols.summary(rows, settings)
    for name in found:
        found[name] |= _by_group(rows, name)
        both = [r for r in rows if r[name]["calibrated"] and r.get(REFERENCE, {}).get("calibrated")]
        for key in ("seconds", "clock_seconds") if both else ():
            ours, theirs = (
                median(r[protocol][key] for r in both) for protocol in (name, REFERENCE)
            )
            found[name][f"{key}_vs_{REFERENCE}"] = ours / theirs
        if returns := [r[name]["return"] for r in rows if "return" in r[name]]:
            found[name]["return_median_seconds"] = median(r["seconds"] for r in returns)
            found[name]["return_calibrated"] = fmean(r["calibrated"] for r in returns)
    return found


def _by_group(rows: list[dict[str, Any]], name: str) -> dict[str, Any]:
    groups = {g: [r[name] for r in rows if r["group"] == g] for g in population.GROUPS}
    able = groups["strong"] + groups["middling"]
    good = [result for result in able if (result["true_accuracy"] or 0) >= GOOD]
    return {
        "groups": {
            group: {
                "subjects": len(results),
                "calibrated": sum(result["calibrated"] for result in results),
                "median_seconds": median(result["seconds"] for result in results),
                "median_clock_seconds": median(result["clock_seconds"] for result in results),
            }
            for group, results in groups.items()
            if results
        },
        # Of strong and middling people: with a good model that passed, and with any good model.
        "good_switch": sum(result["calibrated"] for result in good) / len(able) if able else None,
        "good_model": len(good) / len(able) if able else None,
    }


def sections(report: Row) -> list[Section]:
    """Passes and median seconds by group of people, and then the protocols' usual sections."""
    summary, lines = report["summary"], []
    for group, first in next(iter(summary.values()))["groups"].items():
        cells = [means["groups"][group] for means in summary.values()]
        passed = (f"{cell['calibrated']}, {cell['median_seconds']:.0f} s" for cell in cells)
        lines.append([f"{group} ({first['subjects']}): passed, median recording", *passed])
    lines += [[text, *(m.get(key) for m in summary.values())] for key, text in MEASURES.items()]
    title = f"{len(report['subjects'])} simulated people"
    return [Section("groups", title, ["Measure", *summary], lines), *protocols.sections(report)]


def methods(settings: Settings) -> str:
    """How simulated people were calibrated and tested, as a paragraph for a paper."""
    return (
        "The people were simulated, and went through the code that runs a live calibration. A "
        f"model's true accuracy was taken on {TRUE_TRIALS} further trials. "
        + protocols.common_methods(settings)
    )
