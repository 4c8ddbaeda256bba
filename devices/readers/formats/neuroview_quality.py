"""NeuroView keeps contact in a file of its own. Only the name tells it from attention."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.readers.text import clock, delimited
from devices.readers.text.pace import Stamps
from devices.readers.text.sheet import batches

PAUSE_S = 1.5
_PART = re.compile(r"\.(rawwave|powerspec)$", re.IGNORECASE)


def export_name(path: Path) -> str:
    """What the files of one export have in common."""
    return _PART.sub("", path.stem)


class Quality:
    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        self._file = file
        self._times_s, self._values = np.empty(0), np.empty(0, np.uint8)
        self._asked = self._unknown = 0
        self._aligned = False
        self._whole_seconds = False
        name = export_name(file.path)
        for part in ("sigqual", "combined"):
            path = file.path.with_name(f"{name}.{part}{file.path.suffix}")
            if path.is_file() and path.stat().st_size and not len(self._values):
                self._read(InputFile(path, options.encoding), options)

    def _read(self, file: InputFile, options: ReadOptions) -> None:
        def fits(names: list[str], below: list[str]) -> bool:
            second = names[1].casefold() if len(names) > 1 and below else ""
            return clock.is_time_column(names[0]) and second in ("value", "poorsignal")

        if not (header := delimited.find_header(file, fits)):
            return
        stamps, times, values = Stamps(file, 0, header.names[0], 1, PAUSE_S), [], []
        for batch in batches(file, header, options):
            times.append(stamps.add(batch))
            levels = batch.numbers(1, header.names[1])
            if len(wrong := np.flatnonzero((levels < 0) | (levels > 255))):
                raise file.error(
                    "the poor-signal value is outside 0 to 255.", batch.lines[wrong[0]]
                )
            values.append(levels.astype(np.uint8))
        order = np.argsort(times_s := np.concatenate(times), kind="stable")
        self._times_s, self._values = times_s[order], np.concatenate(values)[order]
        self._whole_seconds = not (times_s % 1).any()

    def at(self, times_s: NDArray[np.float64], dates: bool) -> NDArray[np.uint8]:
        """A row describes the second before it. Where there is none, contact reads as 0."""
        if not len(self._values):
            return np.zeros(len(times_s), np.uint8)
        if dates and not self._aligned:
            # One file may begin before midnight and the other after.
            lead = self._times_s[:1] - times_s[0]
            self._times_s += clock.past_midnight(lead) - lead
            self._aligned = True
        contact, known = self._next_row(times_s)
        self._asked += len(known)
        self._unknown += int((~known).sum())
        if self._whole_seconds:
            # Such a stamp leaves open which of two rows a sample belongs to, so take the worse.
            contact = np.maximum(contact, self._next_row(times_s + 1)[0])
        return contact

    def _next_row(
        self, times_s: NDArray[np.float64]
    ) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        rows = np.searchsorted(self._times_s, times_s - 1e-4).clip(max=len(self._values) - 1)
        known = np.abs(self._times_s[rows] - times_s) <= PAUSE_S
        return np.where(known, self._values[rows], 0).astype(np.uint8), known

    def warn(self) -> None:
        if not len(self._values):
            self._file.warnings.append(
                f"No quality was found in {export_name(self._file.path)}.sigqual.csv beside it, "
                "so contact is unknown."
            )
        elif self._unknown:
            self._file.warnings.append(
                f"The quality file does not cover {self._unknown} of {self._asked} rows, "
                "so their contact is unknown."
            )
