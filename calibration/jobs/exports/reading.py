"""One session's stream, a block at a time, so that memory does not grow with its length."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from calibration.models import Session, Trial
from calibration.science.arrays import Floats, Indexes
from calibration.science.decoders import PIPELINES
from calibration.science.features.log_bins import Pipeline, pipeline_from
from devices.models import Stream
from devices.signal import Signal
from devices.streams import store, tables


class Event(NamedTuple):
    name: str
    start: int
    stop: int
    detail: str


@dataclass
class Reading:
    """A session that is still running is read as far as it had come when it was loaded."""

    session: Session
    tick: Callable[[], None]  # raises if the export should stop

    @property
    def stream(self) -> Stream:
        assert self.session.feed.stream
        return self.session.feed.stream

    @property
    def length(self) -> int:
        return self.stream.samples if self.session.feed.stream else 0

    @property
    def source(self) -> str:
        return self.stream.source if self.session.feed.stream else ""

    @property
    def whose(self) -> list[object]:
        return [self.session.subject.code, self.session.pk, self.source]

    @property
    def pipeline(self) -> Pipeline:
        stated = self.session.settings.get("pipeline")
        return pipeline_from(stated) if stated else PIPELINES["default"]

    @property
    def settings(self) -> dict[str, Any]:
        # An earlier or a pooled model may be from a site that is not being exported.
        plan = {k: v for k, v in self.session.settings.items() if k not in ("earlier", "pooled")}
        return {"source": self.source, "plan": plan, "presentation": self.session.presentation}

    @cached_property
    def trials(self) -> list[Trial]:
        return [t for t in self.session.trials.defer("marks") if t.start < self.length]

    @cached_property
    def kept(self) -> list[Trial]:
        return [t for t in self.trials if t.state == Trial.State.KEPT and t.stop <= self.length]

    def blocks(self) -> Iterator[Signal]:
        for block in tables.blocks(self.stream):
            self.tick()
            yield block

    def events(self) -> list[Event]:
        """All that is not a trial."""
        gaps = self.stream.gaps.filter(at__lt=self.length)
        tags = [(min(t.sample, self.length - 1), t.text) for t in self.session.tags.all()]
        return [
            *(Event("BAD_gap", gap.at, gap.at, gap.get_kind_display()) for gap in gaps),
            *self._poor_contact(),
            *(Event("tag", at, at, text) for at, text in tags),
        ]

    def _poor_contact(self) -> list[Event]:
        runs: list[Event] = []
        for block in self.blocks():
            changes = np.flatnonzero(np.diff(block.contact)) + 1
            for low, high in pairwise([0, *changes.tolist(), len(block)]):
                if value := block.contact[low]:
                    run = Event("BAD_contact", block.start + low, block.start + high, str(value))
                    if runs and (runs[-1].stop, runs[-1].detail) == (run.start, run.detail):
                        run = run._replace(start=runs.pop().start)
                    runs.append(run)
        return runs

    def windows(self, trial: Trial, pipeline: Pipeline) -> Iterator[tuple[Indexes, Floats]]:
        """The first samples of a trial's clean windows, and their (windows, channels, bins)."""
        layout = self.stream.description.layout
        window = pipeline.window(layout)
        step = pipeline.hop(layout) * max(8, tables.BLOCK_VALUES // (window * len(layout.channels)))
        # Live, windows lay on a grid from the stream's start. Analyses start it at the trial.
        origin = trial.start if self.session.kind == Session.Kind.IMPORTED else 0
        for low in range(trial.start, trial.stop - window + 1, step):
            self.tick()
            high = min(low + step + window - 1, trial.stop)
            piece = store.read(self.stream, low, high).moved_to(low - origin)
            if len(starts := pipeline.clean_starts(piece)):
                yield starts + origin, pipeline.bins_at(piece, starts)


def group_of(trial: Trial) -> str:
    return trial.group or f"trial-{trial.pk}"
