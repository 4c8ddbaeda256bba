"""The figures on a session's page. They read well on a light and on a dark background."""

from typing import TYPE_CHECKING, Any

import numpy as np
from django.db.models import F, Sum

from calibration import stored
from calibration.models import Session, Trial
from calibration.science.plots import COLOURS, INK, svg

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def as_svg(name: str, session: Session) -> bytes:
    return svg(FIGURES[name], session)


def _colour(session: Session, task: str) -> str:
    return COLOURS[session.plan.tasks.index(task) % len(COLOURS)]


def _timeline(axes: "Axes", session: Session) -> None:
    from matplotlib.patches import Patch

    trials = list(session.trials.select_related("stream"))
    tasks = [task for task in session.plan.tasks if any(trial.task == task for trial in trials)]

    def look(colour: str, kind: str) -> dict[str, Any]:
        fill = {"training": colour, "fresh test": (colour, 0.25), "set aside": "none"}[kind]
        return {"facecolor": fill, "edgecolor": colour, "ls": ":" if fill == "none" else "-"}

    kinds = {}
    for trial in trials:
        kind = "training" if trial.role == "train" else "fresh test"
        kind = kind if trial.state == Trial.State.KEPT else "set aside"
        kinds[kind] = Patch(label=kind, **look(INK, kind))
        left, width = np.array([trial.start, trial.stop - trial.start]) / trial.stream.rate_hz
        style = look(_colour(session, trial.task), kind)
        axes.barh(tasks.index(trial.task), width, 0.6, left, **style)
    axes.set_yticks(range(len(tasks)), tasks)
    axes.invert_yaxis()
    axes.set_xlabel("Time in the stream (s)")
    axes.legend(handles=list(kinds.values()), ncols=3, loc="lower left", bbox_to_anchor=(0, 1))


def _spectra(axes: "Axes", session: Session) -> None:
    from matplotlib.ticker import FormatStrFormatter

    trials, pipeline = list(stored.kept_trials(session).values()), session.plan.pipeline
    if not trials:
        return
    layout = trials[0].stream.description.layout
    hz = pipeline.bin_frequencies_hz(layout)
    for task in session.plan.tasks:
        if signals := [trial.signal() for trial in trials if trial.task == task]:
            bins = np.concatenate([pipeline.bins_at(s, pipeline.clean_starts(s)) for s in signals])
            axes.semilogx(hz, bins.mean(axis=(0, 1)), color=_colour(session, task), label=task)
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.set_xlabel("Frequency (Hz)")
    axes.set_ylabel(f"log₁₀ power ({layout.unit}² / Hz)")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _contact(axes: "Axes", session: Session) -> None:
    """Summed in the database, so that hours of signal need not be read."""
    stream = session.feed.stream
    if stream is None or not stream.samples:
        return
    step = max(round(stream.rate_hz), stream.samples // 200)
    parts = stream.chunks.values(part=F("start") / step).order_by("part")
    sums = parts.annotate(poor=Sum("poor_samples"), length=Sum(F("stop") - F("start")))
    part, poor, length = np.array(sums.values_list("part", "poor", "length")).T
    minute = stream.rate_hz * 60
    axes.plot(part * step / minute, 100 * (1 - poor / length), color=COLOURS[0], label="contact")
    for label, at, height, marker, colour in [
        ("tag", session.tags.values_list("sample", flat=True), 108, "v", COLOURS[2]),
        ("gap", stream.gaps.values_list("at", flat=True), -8, "|", COLOURS[5]),
    ]:
        times = np.unique(np.array(at, np.int64) // step) * step / minute
        axes.plot(times, np.full(len(times), height), marker, color=colour, label=label)
    axes.set(xlabel="Time in the stream (min)", ylabel="Good contact (%)", ylim=(-14, 114))
    axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))


FIGURES = {"contact": _contact, "timeline": _timeline, "spectra": _spectra}
