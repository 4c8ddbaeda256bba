"""The live press over recordings: each person calibrates on their first trials, then uses it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from statistics import median

import numpy as np

from calibration.science.analyses.parts import Row, Section, Settings, SharedBySubject
from calibration.science.people import Person
from calibration.science.protocols import press_calibration as calibration
from calibration.science.protocols.press_calibration import Cue, Tally
from calibration.science.switch.press import PressModel, can_run, default_hold
from devices.signal import Signal, join
from studies.errors import InputError

# A shorter pause between trials holds no window once the person has reacted.
LEAST_IDLE_S = 3.5


def row(person: Person, settings: Settings, pool: SharedBySubject) -> Row:
    """The calibration's test, and the counts in all the signal that follows it."""
    gesture, task = settings.gesture or "learned", settings.task
    signal, cues = _as_one_stream(person, task)
    if not can_run(gesture, signal.layout):
        raise InputError(f"a press needs raw samples, not {signal.layout.kind}")
    if task is None:
        found = {"passed": None, "test": None, "calibration_s": 0.0}
        return {"subject": person.subject} | found | _counts(default_hold("hold"), signal, cues)
    used = _first_trials(gesture, task, signal, cues)
    model = calibration.fit(gesture, task, signal, used)
    test = calibration.assess(model, signal, used)
    later = list(_parts(cues, used[-1].stop, signal.stop))
    return {
        "subject": person.subject,
        "passed": test.passed,
        "test": asdict(test),
        "calibration_s": sum(cue.stop - cue.start for cue in used) / signal.layout.rate_hz,
        "drive": calibration.drive_of(model, signal, used),
    } | _counts(model, signal, later)


def _as_one_stream(person: Person, task: str | None) -> tuple[Signal, list[Cue]]:
    """Their recordings with a gap at each join, and cues that cover every sample."""
    if len({one.signal.layout for one in person.recordings}) != 1:
        raise InputError("their recordings differ in rate or channels (see --channels)")
    # The trials hold the labels, which may have been shuffled.
    labels, parts, cues, at = iter(person.trials), [], [], 0
    for recording in person.recordings:
        part = recording.signal.moved_to(at)
        parts.append(replace(part, gaps=np.union1d(part.gaps, [at])) if at else part)
        shift = at - recording.signal.start
        for span, trial in sorted(
            zip(recording.trials, labels, strict=False), key=lambda pair: pair[0].start
        ):
            start, stop = max(at, span.start + shift), span.stop + shift
            activity = "gesture" if trial.task == task else "rest"
            cues += [Cue("rest", "test", at, start), Cue(activity, "test", start, stop)]
            at = max(at, stop)
        cues.append(Cue("rest", "test", at, part.stop))
        at = part.stop
    return join(parts) if len(parts) > 1 else parts[0], list(_parts(cues, 0, at))


def _parts(cues: Sequence[Cue], start: int, stop: int) -> Iterator[Cue]:
    for cue in cues:
        if max(start, cue.start) < min(stop, cue.stop):
            yield replace(cue, start=max(start, cue.start), stop=min(stop, cue.stop))


def _first_trials(gesture: str, task: str, signal: Signal, cues: Sequence[Cue]) -> list[Cue]:
    """As many gestures as a live calibration has, and whole stretches of idle to match its own."""
    gestures = [cue for cue in cues if cue.activity == "gesture"]
    roles = ["train"] * calibration.TRAIN_GESTURES + ["test"] * calibration.TEST_GESTURES
    if len(gestures) < len(roles):
        raise InputError(f"calibration needs {len(roles)} trials of {task}, not {len(gestures)}")
    used = [replace(cue, role=role) for cue, role in zip(gestures, roles, strict=False)]
    timing, size = calibration.TIMINGS[gesture], signal.layout.samples_in
    wanted = {"train": size(timing.all_train_idle_s), "test": size(timing.test_idle_s)}
    for cue in cues:
        role = next((role for role, left in wanted.items() if left > 0), None)
        if role and cue.activity != "gesture" and cue.stop - cue.start >= size(LEAST_IDLE_S):
            # Whatever is left of a long stretch goes unused, so that none both trains and tests.
            stop = min(cue.stop, cue.start + max(wanted[role], size(timing.train_idle_s)))
            used.append(Cue("rest", role, cue.start, stop))
            wanted[role] -= stop - cue.start
    if wanted["test"] > 0:
        raise InputError(f"calibration needs more stretches of {LEAST_IDLE_S:g} s without {task}")
    return sorted(used, key=lambda cue: cue.start)


def _counts(model: PressModel, signal: Signal, cues: Sequence[Cue]) -> Row:
    presses = [sample for _, sample in calibration.presses_in({0: model}, signal, cues)]
    tally = Tally.of(presses, signal, cues)
    on_task = sum(cue.stop - cue.start for cue in cues if cue.activity == "gesture")
    counts: Row = {
        "trials": tally.cued,
        "task_s": on_task / signal.layout.rate_hz,
        "hits": len(tally.delays_s),
        "delays_s": tally.delays_s,
        "repeats": tally.repeats,
        "false_presses": tally.false_presses,
        "idle_s": tally.idle_s,
    }
    return counts | _rates([counts])


def _rates(rows: Sequence[Row]) -> Row:
    trials, hours = sum(r["trials"] for r in rows), sum(r["idle_s"] for r in rows) / 3600
    delays_s = [delay_s for r in rows for delay_s in r["delays_s"]]
    return {
        "hit_rate": len(delays_s) / trials if trials else None,
        "median_delay_s": median(delays_s) if delays_s else None,
        "false_per_hour": sum(r["false_presses"] for r in rows) / hours if hours else None,
        "idle_hours": hours,
    }


def summary(rows: Sequence[Row], settings: Settings) -> Row:
    """Pooled over those who passed, or over everyone when there is no task to be tested on."""
    users = [r for r in rows if r["passed"] is not False]
    return {
        "subjects": len(rows),
        "passed": sum(bool(r["passed"]) for r in rows),
        **{key: sum(r[key] for r in users) for key in ("trials", "repeats", "false_presses")},
        **_rates(users),
    }


def held_out(row: Row) -> float | None:
    """The mean of the hit rate and the share of trial-long idle stretches with no press.

    The hit rate alone would reward a switch that presses all the time.
    """
    if not row["trials"] or not row["idle_s"]:
        return None
    stretches = row["idle_s"] / (row["task_s"] / row["trials"])
    return float(row["hit_rate"] + max(0, 1 - row["false_presses"] / stretches)) / 2


def sections(report: Row) -> list[Section]:
    """A line for each person, and one for all who would use the press."""
    total, tested = report["summary"], report["settings"]["task"] is not None
    keys = ("trials", "hit_rate", "median_delay_s", "false_presses", "idle_hours")
    said = {True: "yes", False: "no", None: None}
    rows = [
        [r["subject"], said[r["passed"]], *(r[key] for key in keys)] for r in report["subjects"]
    ]
    passed = f"{total['passed']} of {total['subjects']}" if tested else None
    rows.append(["All who passed" if tested else "All", passed, *(total[key] for key in keys)])
    notes = [] if tested else ["With no task, nothing is calibrated and every press is false."]
    if total["false_per_hour"] is not None:
        notes.append(
            f"False presses: {total['false_presses']} in {total['idle_hours'] * 60:.0f} minutes, "
            f"which is {total['false_per_hour']:.1f} an hour."
        )
    if total["repeats"]:
        notes.append(
            f"Further presses within a trial that had already pressed: {total['repeats']}."
        )
    columns = ["Subject", "Passed", "Trials", "Hit rate", "Delay (s)", "False", "Idle (h)"]
    return [Section("press", "Presses after calibration", columns, rows, notes)]


def methods(settings: Settings) -> str:
    """A paragraph for a paper."""
    detector = {
        "hold": "a rise of 25 to 45 Hz power over its running median, held for a second",
        "learned": "shrinkage LDA on log band power with a cumulative sum",
    }[settings.gesture or "learned"]
    how = (
        f"Each person's first {calibration.TRAIN_GESTURES} trials of {settings.task} trained it "
        f"against other signal, and the next {calibration.TEST_GESTURES} tested it. Only later "
        "signal was counted, and all of it outside those trials was taken as idle."
        if settings.task
        else "It used its default threshold, and every press was counted as false."
    )
    return f"The live detector ({detector}) ran at the normal sensitivity. {how}"
