"""What a BIDS folder says about a data file: whose it is, its channels and its events."""

import csv
import io
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from devices.readers import events
from devices.readers.choice import Channel
from devices.readers.file import InputFile
from devices.signal import Recording, Signal

DESCRIPTION = "dataset_description.json"
SIDE_FOLDERS = ("code", "derivatives", "phenotype", "sourcedata", "stimuli")
MAX_SIDECAR_BYTES = 16 * 10**6
# Our export writes these for MNE's sake, and reading it gives back what was stored.
EDGE_GAP = "EDGE gap"
COUNTS_NOTE = "; The samples are NeuroSky counts. Their scale is nominal."
_DATA_NAME = re.compile(r"sub-[^_]+(?:_[a-z]+-[^_]+)*_i?eeg")
_SIDECAR = re.compile(
    r"(?:[a-z]+-[^_]+_)+(?:i?eeg\.json|(?:events|channels|electrodes|coordsystem|scans|sessions"
    r"|physio|stim|beh)\.(?:json|tsv|tsv\.gz))"
)
_TOP_LEVEL = re.compile(r"(?:README|CHANGES|LICENSE|CITATION)(?:\.\w+)?|.*\.(?:json|tsv)")
_MISSING = ("", "n/a")


def is_sidecar(path: Path) -> bool:
    if _SIDECAR.fullmatch(path.name):
        return True
    return bool(_TOP_LEVEL.fullmatch(path.name)) and os.access(path.with_name(DESCRIPTION), os.F_OK)


def companions(paths: list[Path]) -> set[Path]:
    """The sidecars among these paths and, at the top of a data set, the folders with no data."""
    folders = set(filter(os.path.isdir, paths))
    files = set(paths) - folders
    side = SIDE_FOLDERS if any(path.name == DESCRIPTION for path in files) else ()
    return {*filter(is_sidecar, files), *(folder for folder in folders if folder.name in side)}


def described(file: InputFile, channels: Sequence[Channel]) -> list[Channel]:
    """The channels, with the kinds and marks that channels.tsv gives them."""
    rows = {row.get("name"): row for row in _table(file, "channels") or []}
    return [
        replace(
            channel,
            unit=channel.unit or row.get("units", ""),
            kind=row.get("type", channel.kind),
            aside=channel.aside
            or row.get("type", "EEG").upper() not in ("EEG", "ECOG", "SEEG")
            or row.get("status") == "bad",
        )
        for channel in channels
        for row in [rows.get(channel.name, {})]
    ]


def recording(file: InputFile, name: str, signal: Signal, own: list[events.Event]) -> Recording:
    """In BIDS, events.tsv takes the place of the data file's `own` events."""
    if not (entities := _entities(file.path)):
        return events.recording(file, name, signal, own)
    rows = _table(file, "events")
    if rows is not None:
        events.require_few(file, rows)
        found = [_event(file, row, signal.layout.rate_hz) for row in rows]
        own = [event for event in found if event and event.label != "tag"]
        if untimed := found.count(None):
            file.warnings.append(f"Rows of events.tsv left out for having no onset: {untimed}.")
    elif not own and "task" in entities:
        own = [events.Event(entities["task"], 0, len(signal))]
    return replace(
        events.recording(file, "bids", signal, own),
        subject=entities["sub"] + _stand_in_label(file.path),
        session=entities.get("ses", ""),
    )


def _stand_in_label(path: Path) -> str:
    """Our export says where a signal came from, and what nobody wore must stay marked."""
    sidecar = path.with_suffix(".json")
    if not sidecar.is_file() or sidecar.stat().st_size > MAX_SIDECAR_BYTES:
        return ""
    found = re.search(rb'"Source"\s*:\s*"(simul|replay)', sidecar.read_bytes(), re.IGNORECASE)
    return "" if not found else " (simulated)" if found[1].lower() == b"simul" else " (replayed)"


def exact_samples(path: Path) -> Path | None:
    """Where our export keeps the samples that it had to round to float32."""
    folders = path.absolute().parents
    if not _entities(path) or len(folders) < 4 or not (folders[3] / DESCRIPTION).exists():
        return None
    exact = folders[3] / "sourcedata" / folders[0].relative_to(folders[3]) / f"{path.stem}.npy"
    return exact if exact.is_file() else None


def _entities(path: Path) -> dict[str, str]:
    if not _DATA_NAME.fullmatch(path.stem):
        return {}
    return dict(part.split("-", 1) for part in path.stem.split("_")[:-1])


def _sidecar(path: Path, suffix: str) -> Path | None:
    """The nearest table whose entities are all the file's own, as BIDS inheritance has it."""
    if not _entities(path):
        return None
    folders = list(path.absolute().parents)[:4]
    top = next((i for i, folder in enumerate(folders) if (folder / DESCRIPTION).exists()), 0)
    own = set(path.stem.split("_")[:-1])
    for folder in folders[: top + 1]:
        tables = sorted(folder.glob(f"*{suffix}.tsv"))
        if fitting := [table for table in tables if set(table.stem.split("_")) - own == {suffix}]:
            return max(fitting, key=lambda table: len(table.name))
    return None


def _table(file: InputFile, suffix: str) -> list[dict[str, str]] | None:
    if not (path := _sidecar(file.path, suffix)):
        return None
    if not path.is_file() or path.stat().st_size > MAX_SIDECAR_BYTES:
        raise file.error(f"{path.name} is not a file of at most {MAX_SIDECAR_BYTES / 1e6:g} MB.")
    try:
        text = io.StringIO(path.read_text("utf-8-sig"))
        header, *lines = (line for line in csv.reader(text, delimiter="\t") if line)
    except (csv.Error, ValueError):
        raise file.error(f"{path.name} is not a tab-separated table in UTF-8.") from None
    if (needed := "onset" if suffix == "events" else "name") not in header:
        raise file.error(f"{path.name} has no column {needed}.")
    if uneven := sum(len(line) != len(header) for line in lines):
        file.warnings.append(f"Rows of {path.name} left out for not fitting its header: {uneven}.")
    return [
        {key: cell for key, cell in zip(header, line, strict=True) if cell not in _MISSING}
        for line in lines
        if len(line) == len(header)
    ]


def _number(file: InputFile, row: dict[str, str], column: str) -> float | None:
    if column not in row:
        return None
    try:
        number = float(row[column])
    except ValueError:
        number = math.nan
    if not abs(number) < 1e12:
        raise file.error(f"its events.tsv has {row[column][:20]} as {column}, which is no number.")
    return number


def _event(file: InputFile, row: dict[str, str], rate_hz: float) -> events.Event | None:
    onset, sample = _number(file, row, "onset"), _number(file, row, "sample")
    if onset is None:
        return None
    # `sample` is exact where the onset was rounded, but some programs count it from 1.
    exact = sample is not None and abs(sample - onset * rate_hz) < 0.99
    start = round(sample if exact and sample is not None else onset * rate_hz)
    length = round((_number(file, row, "duration") or 0) * rate_hz)
    label = row.get("trial_type") or row.get("value", "")
    stated = row.get("detail", "")
    contact = min(int(stated), 255) if re.fullmatch("[1-9][0-9]{0,2}", stated) else events.OFF_HEAD
    # Our export prefixes a task that would pass for a mark, and keeps its name beside it.
    escaped = label == f"task_{row.get('task', 'n/a')}"
    stop = start + length if length > 0 else None
    task = row.get("task", "n/a") if escaped else ""
    return events.Event(
        events.GAP if label == EDGE_GAP else label, start, stop, contact, row.get("group", ""), task
    )
