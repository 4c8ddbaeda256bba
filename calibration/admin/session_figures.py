"""The figures on a session's page. They read well on a light and on a dark background."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from django.db.models import F, Sum

from calibration.models import Session, Trial
from calibration.science.plots import COLOURS, INK, svg
from calibration.sessions import recordings
from devices.signal import Signal
from devices.streams import store

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TASKS_SHOWN = 12
VALUES_AVERAGED = 2**21  # for each task: an hour of one NeuroSky channel


def as_svg(name: str, session: Session) -> bytes:
    return svg(FIGURES[name], session)


def _colours(session: Session) -> dict[str, str]:
    """An import has tasks of its own, perhaps more than a figure can show."""
    imported = session.kind == Session.Kind.IMPORTED
    tasks = session.tasks_tried[:TASKS_SHOWN] if imported else session.plan.tasks
    return dict(zip(tasks, cycle(COLOURS)))


def _timeline(axes: "Axes", session: Session) -> None:
    from matplotlib.patches import Patch

    colours, stream = _colours(session), session.feed.stream
    bars: defaultdict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for trial in session.trials.filter(task__in=list(colours)).defer("marks"):
        kind = {"train": "training", "imported": "imported"}.get(trial.role, "fresh test")
        kind = kind if trial.state == Trial.State.KEPT else "set aside"
        rate_hz = (stream or trial.stream).rate_hz
        bars[trial.task, kind].append((trial.start / rate_hz, (trial.stop - trial.start) / rate_hz))
    tasks = [task for task in colours if any(task == shown for shown, _ in bars)]

    def look(colour: str, kind: str) -> dict[str, Any]:
        fill = {"fresh test": (colour, 0.25), "set aside": "none"}.get(kind, colour)
        return {"facecolor": fill, "edgecolor": colour, "ls": ":" if fill == "none" else "-"}

    for (task, kind), spans in bars.items():
        axes.broken_barh(spans, (tasks.index(task) - 0.3, 0.6), **look(colours[task], kind))
    axes.set_yticks(range(len(tasks)), tasks)
    axes.invert_yaxis()
    axes.set_xlabel("Time in the stream (s)")
    kinds = {kind: Patch(label=kind, **look(INK, kind)) for _, kind in bars}
    axes.legend(handles=list(kinds.values()), ncols=3, loc="lower left", bbox_to_anchor=(0, 1))


def _spectra(axes: "Axes", session: Session) -> None:
    from matplotlib.ticker import FormatStrFormatter

    trials, pipeline = list(recordings.kept_trials(session).values()), session.plan.pipeline
    if not trials:
        return
    stream = trials[0].stream
    layout = stream.description.layout
    hz = pipeline.bin_frequencies_hz(layout)
    for task, colour in _colours(session).items():
        signals = _first_minutes([trial for trial in trials if trial.task == task])
        found = ((signal, pipeline.clean_starts(signal)) for signal in signals)
        if bins := [pipeline.bins_at(signal, starts) for signal, starts in found if len(starts)]:
            axes.semilogx(hz, np.concatenate(bins).mean(axis=(0, 1)), color=colour, label=task)
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.set_xlabel("Frequency (Hz)")
    axes.set_ylabel(f"log₁₀ power ({layout.unit}² / Hz)")
    if axes.lines:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    else:
        axes.set_title("No trial has a whole window of clean signal", loc="left")


def _first_minutes(trials: list[Trial]) -> Iterator[Signal]:
    """An imported trial can last for hours, on many channels."""
    values = 0
    for trial in trials:
        left = (VALUES_AVERAGED - values) // len(trial.stream.channels)
        if (stop := min(trial.stop, trial.start + left)) > trial.start:
            values += (stop - trial.start) * len(trial.stream.channels)
            yield store.read(trial.stream, trial.start, stop)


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
