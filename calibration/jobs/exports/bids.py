"""The files that describe a BIDS dataset as a whole."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from calibration.jobs.exports import bids_participants
from calibration.jobs.exports.bids_session import session_label
from calibration.jobs.exports.dictionary import TABLES
from calibration.jobs.exports.files import distinct, write_json, write_tsv
from devices.signal import Kind
from studies.models import Study

Record = dict[str, Any]
MODELS = "derivatives/models"
PRESSES = "derivatives/presses"
SESSION_COLUMNS = {
    name: text for name, text in TABLES["sessions"].items() if name not in ("subject", "session")
} | {"note": "Why its signal is absent, elsewhere or rounded."}


def labels(codes: Sequence[str]) -> dict[str, str]:
    """BIDS allows only ASCII letters and digits. A code that is valid already has first claim."""
    ordered = sorted(codes, key=lambda code: (_letters(code) != code, code))
    given = distinct([_letters(code) or "P" for code in ordered], "x")
    return {code: f"sub-{label}" for code, label in zip(ordered, given, strict=True)}


def _letters(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))


def describe(root: Path, study: Study, people: list[Record], sessions: list[Record]) -> None:
    about = _about(study)
    write_json(root / "dataset_description.json", about)
    for folder in (root / MODELS, root / PRESSES):
        if folder.exists():
            write_json(folder / "dataset_description.json", about | {"DatasetType": "derivative"})
    label = {person["subject"]: person["label"] for person in people}
    everything: list[list[Any]] = [["participant_id", "code", "session_id", *SESSION_COLUMNS]]
    recorded = defaultdict(list)
    for session in sessions:
        code = session["subject"]
        row = [session_label(session["session"]), *(session[c] for c in SESSION_COLUMNS)]
        everything.append([label[code], code, *row])
        if session["samples"] and session["signal_kind"] == Kind.RAW:
            recorded[label[code]].append(row)
    write_tsv(root / "sourcedata" / "all_sessions.tsv", everything)
    for participant, rows in recorded.items():
        path = root / participant / f"{participant}_sessions.tsv"
        _table(path, "session_id", _described(SESSION_COLUMNS), rows)
    if recorded:
        _participants(root, [person for person in people if person["label"] in recorded])


def _about(study: Study) -> Record:
    stated = {
        "Authors": _lines(study.authors),
        "License": study.licence,
        "EthicsApprovals": _lines(study.ethics_approval),
        "ReferencesAndLinks": _lines(study.publications),
    }
    return {
        "Name": study.name,
        "BIDSVersion": "1.10.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "bciweb", "Version": metadata.version("bciweb")}],
    } | {key: value for key, value in stated.items() if value}


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def source_table(root: Path, name: str, rows: list[list[Any]]) -> None:
    """One of `TABLES` for which BIDS has no place, unless it is empty."""
    if rows:
        path = root / "sourcedata" / f"{name}.tsv"
        write_tsv(path, [list(TABLES[name]), *rows])
        write_json(path.with_suffix(".json"), _described(TABLES[name]))


def _participants(root: Path, people: list[Record]) -> None:
    # Prefixed, since BIDS restricts the values of columns such as age and sex.
    names = sorted({name for person in people for name in person["attributes"]})
    headers = distinct([f"attribute_{_letters(name)}" for name in names], "_")
    subjects = TABLES["subjects"]
    columns = {
        "code": subjects["subject"],
        "sites": subjects["sites"],
        "source": subjects["source"],
    }
    columns |= {h: f"From the enrolment: {n}" for h, n in zip(headers, names, strict=True)}
    standard = {
        name: column
        for name, column in bids_participants.COLUMNS.items()
        if any(column.stated(person["attributes"]) for person in people)
    }
    rows = [
        [p["label"], p["subject"], p["sites"], p["source"], *map(p["attributes"].get, names)]
        + [column.value(p["attributes"]) for column in standard.values()]
        for p in people
    ]
    sidecar = _described(columns) | {name: column.sidecar for name, column in standard.items()}
    _table(root / "participants.tsv", "participant_id", sidecar, rows)


def _described(columns: dict[str, str]) -> Record:
    return {column: {"Description": text} for column, text in columns.items()}


def _table(path: Path, key: str, columns: Record, rows: list[list[Any]]) -> None:
    write_tsv(path, [[key, *columns], *rows])
    write_json(path.with_suffix(".json"), columns)
