"""A NeuroSky stream has no counter, but 512 samples lie between its summaries."""

import numpy as np

from devices.headsets.headset import Link, Piece
from devices.thinkgear import SAMPLES_PER_SUMMARY
from devices.wire import GapKind


class Cycle:
    """Turns one connection's samples and summaries into pieces, with their losses marked."""

    def __init__(self, link: Link) -> None:
        self.samples = 0
        self.summaries = 0
        self._link = link
        link.contact = None
        self._pieces: list[Piece] = []
        self._values: list[int] = []
        self._gap, self._lost = GapKind.NONE, 0
        self._last_summary_at: int | None = None

    def sample(self, value: int) -> None:
        self._values.append(value)
        self.samples += 1

    def summary(self, poor_signal: int | None) -> None:
        self._end_piece()
        if self._last_summary_at is not None:
            count = self.samples - self._last_summary_at
            # Over 512 means that a summary went missing too.
            if lost := -count % SAMPLES_PER_SUMMARY if count else SAMPLES_PER_SUMMARY:
                self.damage()
                self._lost += lost
        self._last_summary_at = self.samples
        self.summaries += 1
        if poor_signal is not None:
            self._link.contact = poor_signal

    def damage(self) -> None:
        self._end_piece()
        self._gap = self._gap or GapKind.LOST_PACKETS

    def drop(self) -> None:
        """The link is up, but its far end says that the headset has gone."""
        self._end_piece()
        self._last_summary_at = self._link.contact = None
        if self.samples:
            self._gap = GapKind.HEADSET_DROPPED

    def take(self) -> list[Piece]:
        self._end_piece()
        pieces, self._pieces = self._pieces, []
        return pieces

    def _end_piece(self) -> None:
        if self._values:
            values = np.array(self._values, np.int16)[:, None]
            self._pieces.append(Piece(values, self._link.contact or 0, self._gap, self._lost))
            self._values, self._gap, self._lost = [], GapKind.NONE, 0
