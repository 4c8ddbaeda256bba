"""What each column of a plain table holds, going by its name."""

import re
from dataclasses import dataclass
from unicodedata import normalize

from devices.readers import channels
from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.readers.pattern import FIELDS
from devices.readers.text.clock import is_time_column
from devices.readers.text.delimited import Row
from devices.readers.text.sheet import eeg_columns
from devices.signal import MAX_CHANNELS

_COUNTERS = ("", "#", "index", "sample", "sample index", "sample_index", "unnamed: 0")
_UNIT = re.compile(
    r"(.+?)[ _(\[/]+([uµμ]V|mV|V|microvolts?|millivolts?|volts?|counts)[)\]]?", re.IGNORECASE
)
_UNIT_NAMES = {"mv": "mV", "mil": "mV", "v": "V", "vol": "V", "cou": "counts"}


@dataclass(frozen=True)
class Columns:
    """Positions in a row. `labels` has those of subject, session, task and trial that exist."""

    labels: dict[str, int]
    time: int | None
    channels: dict[str, int]
    unit: str


def plan_columns(
    file: InputFile, header: Row, first_rows: list[Row], options: ReadOptions
) -> Columns:
    line, names = header[0], [normalize("NFKC", name) for name in header[1]]
    folded = [name.casefold() for name in names]
    labels = {name: folded.index(name) for name in FIELDS if name in folded}
    if twice := [name for name in labels if folded.count(name) > 1]:
        raise file.error(f"there is more than one {twice[0]} column.", line)
    _require_labels(file, line, set(labels), options.pattern_fields)
    times = [i for i, name in enumerate(names) if is_time_column(name)]
    rest = [i for i, name in enumerate(folded) if name not in labels and i not in times]
    named = [i for i in rest if folded[i] not in _COUNTERS]
    candidates = [(i, *_name_and_unit(names[i])) for i in named]
    if not candidates:
        raise file.error("the header names no channel.", line)
    if options.channels:
        present = [name for _, name, _ in candidates]
        candidates = [candidates[i] for i in channels.find(file, present, options.channels)]
    else:
        counters = [names[i] or f"number {i + 1}" for i in rest if i not in named]
        kept = eeg_columns(file, [(name, i) for i, name, _ in candidates], first_rows, counters)
        candidates = [(i, name, unit) for i, name, unit in candidates if (name, i) in kept]
    # Beside a column of times, a column of dates holds only the day.
    time = min(times, key=lambda i: folded[i] == "date", default=None)
    positions = {name: i for i, name, _ in candidates}
    if len(positions) < len(candidates):
        raise file.error("two channels have the same name. Rename one.", line)
    if len(positions) > MAX_CHANNELS:
        raise file.error(
            f"{len(positions)} channels is over the limit of {MAX_CHANNELS}. "
            "Choose some with --channels.",
            line,
        )
    unit = _shared_unit(file, line, sorted({unit for _, _, unit in candidates}))
    return Columns(labels, time, positions, unit)


def _shared_unit(file: InputFile, line: int, units: list[str]) -> str:
    if len(set(units) - {"unknown"}) > 1:
        raise file.error(
            f"the channels differ in unit ({', '.join(units)}). Choose some with --channels.", line
        )
    return units[0] if len(units) == 1 else "unknown"


def _require_labels(file: InputFile, line: int, own: set[str], from_path: set[str]) -> None:
    # A file that is named after its task is one trial, unless it says otherwise.
    known = own | from_path | ({"trial"} if "task" in from_path else set())
    for name in ("subject", "task", "trial"):
        if name not in known:
            raise file.error(
                f"the header has no {name} column. Add one, "
                f"or take it from the file's name with {{{name}}} in --pattern.",
                line,
            )


def _name_and_unit(header: str) -> tuple[str, str]:
    if match := _UNIT.fullmatch(header):
        return match[1], _UNIT_NAMES.get(match[2].lower()[:3], "uV")
    return header, "unknown"
