"""One session in a BIDS-EEG dataset."""

from pathlib import Path
from typing import Any

import numpy as np

from calibration.jobs.exports import brainvision, wide
from calibration.jobs.exports.files import tsv_cell, write_csv, write_json, write_tsv
from calibration.jobs.exports.reading import Reading, group_of
from calibration.jobs.exports.rows import Row
from devices.readers.bids import EDGE_GAP
from devices.readers.events import GAP
from devices.signal import Kind

EVENT_COLUMNS = {
    "trial_type": "A kept trial's task, or BAD_gap (signal is missing just before this sample), "
    f"{EDGE_GAP} (the same, at a trial's start or end, which leaves the trial whole), "
    "BAD_contact (poor contact), BAD_trial (set aside, or in an excluded session) or tag.",
    "sample": "The first sample, counted from 0.",
    "group": "Trials that share it are pieces of one recording. Never split them in a test.",
    "task": "The task of a trial, whether kept or not.",
    "role": "train or test in a calibration.",
    "detail": "Why a trial was set aside, a gap's cause, the poor-signal value or a tag's text.",
}


def session_label(session_id: int) -> str:
    """Padded, so that sorted paths are in recorded order."""
    return f"ses-{session_id:06d}"


def write(reading: Reading, root: Path, participant: str) -> str:
    """Returns what a user must be told of it, if anything."""
    if not reading.length:
        return "It has no signal."
    place = Path(participant, session_label(reading.session.pk), "eeg")
    name = f"{participant}_{place.parent.name}_task-{reading.session.kind}"
    raw, aside = reading.stream.kind == Kind.RAW, "sourcedata" / place
    folder = root / (place if raw else aside)
    write_json(folder / f"{name}_eeg.json", _sidecar(reading))
    write_tsv(
        folder / f"{name}_events.tsv", [["onset", "duration", *EVENT_COLUMNS], *_events(reading)]
    )
    described = {column: {"Description": text} for column, text in EVENT_COLUMNS.items()}
    del described["sample"]  # BIDS defines it
    write_json(folder / f"{name}_events.json", described)
    if not raw:
        write_csv(folder / f"{name}_spectra.csv", wide.spectra(reading))
        return f"It holds {reading.stream.kind}, not raw samples. They are in {aside.as_posix()}."
    unit = brainvision.unit_of(reading.stream)
    channels = [[channel, "EEG", unit] for channel in brainvision.channel_names(reading.stream)]
    write_tsv(folder / f"{name}_channels.tsv", [["name", "type", "units"], *channels])
    if started_at := reading.session.started_at:
        # mne-bids maps an age only if it knows when the recording was made.
        scan = [f"eeg/{name}_eeg.vhdr", f"{started_at:%Y-%m-%dT%H:%M:%S}Z"]
        scans = folder.with_name(f"{participant}_{place.parent.name}_scans.tsv")
        write_tsv(scans, [["filename", "acq_time"], scan])
    if brainvision.write(reading, folder / f"{name}_eeg"):
        return ""
    brainvision.write_exact(reading, root / aside / f"{name}_eeg.npy")
    return f"Its samples are rounded to float32. The exact ones are in {aside.as_posix()}."


def _sidecar(reading: Reading) -> dict[str, Any]:
    stream = reading.stream
    return {
        "TaskName": reading.session.kind,
        "SamplingFrequency": stream.rate_hz,
        "EEGChannelCount": len(stream.channels),
        "EEGReference": reading.session.study.eeg_reference or "n/a",
        "PowerLineFrequency": reading.session.site.mains_hz or "n/a",
        "SoftwareFilters": "n/a",
        "RecordingType": "continuous",
        "RecordingDuration": (reading.length - 1) / stream.rate_hz,
        "ManufacturersModelName": stream.device or "n/a",
        "Source": stream.source,
        "Excluded": bool(reading.session.excluded),
        "Stream": stream.description.to_json(),
        "Settings": reading.settings,
    }


def _events(reading: Reading) -> list[Row]:
    kept = set() if reading.session.excluded else set(reading.kept)
    found: list[tuple[int, int, str, Row]] = []
    edges = _edges(reading)
    for event in reading.events():
        name = EDGE_GAP if event.name == GAP and event.start in edges else event.name
        found.append((event.start, event.stop, name, [None, None, None, event.detail]))
    for trial in reading.trials:
        why = "excluded session" if trial.state == trial.State.KEPT else trial.state
        name, detail = (_trial_type(trial.task), None) if trial in kept else ("BAD_trial", why)
        more: Row = [group_of(trial), trial.task, trial.role, detail]
        found.append((trial.start, min(trial.stop, reading.length), name, more))
    rate_hz = reading.stream.rate_hz
    return [
        [start / rate_hz, (stop - start) / rate_hz, name, start, *more]
        for start, stop, name, more in sorted(found, key=lambda event: event[0])
    ]


def _edges(reading: Reading) -> set[int]:
    """Where a gap breaks no kept trial. Marked as bad, it would cost those on either side."""
    starts = np.sort([trial.start for trial in reading.kept])
    stops = np.sort([trial.stop for trial in reading.kept])
    edges = np.union1d(starts, stops)
    begun, ended = np.searchsorted(starts, edges), np.searchsorted(stops, edges, "right")
    return set(edges[begun == ended].tolist())


def _trial_type(task: str) -> str:
    """A task must not pass for one of the marks. To MNE, even `badminton` is one."""
    written = tsv_cell(task).lower()
    is_taken = written in ("tag", "n/a") or written.startswith(("bad", "edge"))
    return f"task_{task}" if is_taken else task
