"""An export in pieces: `begin`, a `piece` for each session, then `finish`.

It covers the current scope. Its place is kept in a folder, and each step is safe to repeat.
"""

import shutil
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from django.db.models import QuerySet

from calibration.enrolment.flow import with_standing
from calibration.jobs.exports import (
    bids,
    bids_session,
    dictionary,
    model_file,
    rows,
    study_rows,
    wide,
)
from calibration.jobs.exports.bids import Record
from calibration.jobs.exports.files import read_json, write_csv, write_json, write_text
from calibration.jobs.exports.reading import Reading
from calibration.models import Session
from calibration.sessions.recordings import with_tested_model
from devices.signal import Kind
from studies.errors import InputError
from studies.models import Enrolment, Study, Subject

FORMATS = {"bids": "BIDS", "csv": "CSV"}
SOURCES = {
    "headset": "recorded live from a headset",
    "file": "imported from files",
    "simulator": "SIMULATED, not from a person",
    "replay": "REPLAYED from an earlier recording",
}
GUIDES = {
    "bids": "Signals are BrainVision files, unfiltered. A NeuroSky's hold counts, which the\n"
    "header scales to microvolts by a nominal factor. EDGE gap marks a break at a trial's start\n"
    "or end: the signal across it is from another time, so take no baseline there.\n"
    "Each _eeg.json has the settings used.\n"
    "participants.tsv maps labels to codes. sourcedata/all_sessions.tsv lists\n"
    f"every session, also those with no raw samples. Any models are in {bids.MODELS}.\n"
    f"Any presses are in sourcedata/presses.tsv, and their models in {bids.PRESSES}.",
    "csv": "dictionary.csv describes every column. The settings used are in settings/, and any\n"
    "models in models/ and presses/. Text that a spreadsheet would run as a formula has a ' put\n"
    "before it.",
}

# Apart, since a program that reads every file in models/ expects a pair in each.
MODEL_FOLDERS = {
    "bids": {"choice": bids.MODELS, "press": bids.PRESSES},
    "csv": {"choice": "models", "press": "presses"},
}


def subjects() -> QuerySet[Subject]:
    return Subject.objects.filter(withdrawn_at=None)


@dataclass
class Export:
    study: Study
    format: str
    folder: Path
    tick: Callable[[], None] = lambda: None

    @property
    def root(self) -> Path:
        return self.folder / "result"

    @property
    def has_begun(self) -> bool:
        return (self.folder / "plan.json").exists()

    def begin(self, people: list[Subject]) -> None:
        sessions = Session.objects.order_by("created_at", "pk").values_list("pk", "subject")
        ids = {person.pk for person in people}
        plan = {
            "subjects": sorted(ids),
            "labels": bids.labels([person.code for person in people]),
            "codes": {person.pk: person.code for person in people},
            "sessions": [pk for pk, subject in sessions if subject in ids],
        }
        self._keep("plan", plan)

    @cached_property
    def plan(self) -> Record:
        plan: Record = read_json(self.folder / "plan.json")
        return plan

    def remaining(self) -> list[int]:
        done = {path.stem for path in self.folder.glob("*.json")}
        return [pk for pk in self.plan["sessions"] if str(pk) not in done]

    def piece(self, session_id: int) -> None:
        found = self._readings(pk=session_id)
        self._keep(str(session_id), self._write(found[0]) if found else {})

    def _readings(self, **wanted: Any) -> list[Reading]:
        sessions = with_tested_model(
            Session.objects.select_related("study", "subject", "site", "visit", "feed__stream")
        )
        readings = []
        for session in sessions.filter(**wanted).order_by("created_at", "pk"):
            # As it was at the start, so that all files agree if a code is edited meanwhile.
            session.subject.code = self.plan["codes"][str(session.subject_id)]
            readings.append(Reading(session, self.tick))
        return readings

    def _write(self, reading: Reading) -> Record:
        session = reading.session
        for model in session.trained_models.all():
            folder = self.root / MODEL_FOLDERS[self.format][model.kind]
            write_json(folder / f"{model.pk}.json", model_file.of(model))
        if self.format == "bids":
            note = bids_session.write(reading, self.root, self.plan["labels"][session.subject.code])
            own = [reading.whose + rows.session_row(reading)]
            return dict(rows.of_presses(reading), sessions=own, note=note)
        write_json(self.root / "settings" / f"{session.pk}.json", reading.settings)
        if reading.length:
            stored = wide.samples if reading.stream.kind == Kind.RAW else wide.spectra
            for table in [stored, wide.features] if reading.kept else [stored]:
                write_csv(self.root / table.__name__ / f"{session.pk}.csv", table(reading))
        tables = rows.of(reading)
        if session.kind == Session.Kind.IMPORTED:
            theirs = self._readings(
                subject=session.subject_id,
                kind=session.kind,
                feed__stream__source=reading.source,
                excluded="",
                pk__lte=max(self.plan["sessions"]),
            )
            if theirs and theirs[-1].session == session:
                tables["pair_scores"] += rows.imported_pair_scores(theirs)
        return dict(tables, note="" if reading.length else "It has no signal.")

    def _keep(self, name: str, content: Record) -> None:
        write_json(self.folder / "partial", content)
        (self.folder / "partial").replace(self.folder / f"{name}.json")

    def _parts(self) -> Iterator[Record]:
        return filter(None, (read_json(self.folder / f"{pk}.json") for pk in self.plan["sessions"]))

    def _rows(self, table: str) -> Iterator[rows.Row]:
        yield list(dictionary.TABLES[table])
        for part in self._parts():
            yield from part[table]

    def finish(self) -> Record:
        """Returns a summary."""
        sessions = [
            dict(zip(dictionary.TABLES["sessions"], p["sessions"][0], strict=True), note=p["note"])
            for p in self._parts()
        ]
        people = self._people(sessions)
        if self.format == "bids":
            bids.describe(self.root, self.study, people, sessions)
            for table in ("presses", "press_cues"):
                _, *found = self._rows(table)
                bids.source_table(self.root, table, found)
        else:
            self._tables(people)
        summary = {
            "study": self.study.slug,
            "format": self.format,
            "subjects": len(people),
            "sessions": len(sessions),
            "excluded": sum(session["excluded"] for session in sessions),
            "sources": dict(Counter(s["source"] for s in sessions if s["source"])),
            "notes": [
                {k: s[k] for k in ("subject", "session", "note")} for s in sessions if s["note"]
            ],
        }
        parts = [f"{self.study.name}, exported by bciweb.", in_words(summary), GUIDES[self.format]]
        write_text(self.root / "README", "\n\n".join([*parts, *notes(summary)]) + "\n")
        return summary

    def _people(self, sessions: list[Record]) -> list[Record]:
        sites, sources = defaultdict(list), defaultdict(list)
        for subject, site in Enrolment.objects.order_by("pk").values_list("subject", "site__slug"):
            sites[subject].append(site)
        for session in sessions:
            sources[session["subject"]].append(session["source"])
        present = {subject.pk: subject for subject in with_standing(subjects())}
        if not present.keys() >= set(self.plan["subjects"]):
            raise InputError("A participant withdrew during the export. Export again.")
        return [
            {
                "subject": code,
                "label": self.plan["labels"][code],
                "sites": " ".join(sites[int(pk)]),
                "source": " ".join(sorted(set(sources[code]) - {""})),
                "sessions": len(sources[code]),
                "attributes": present[int(pk)].attributes,
                **study_rows.standing(present[int(pk)]),
            }
            for pk, code in self.plan["codes"].items()
        ]

    def _tables(self, people: list[Record]) -> None:
        whole = {
            "subjects": [[p[column] for column in dictionary.TABLES["subjects"]] for p in people],
            "attributes": [
                [p["subject"], *item] for p in people for item in sorted(p["attributes"].items())
            ],
            **study_rows.of(self.study, {int(pk): code for pk, code in self.plan["codes"].items()}),
        }
        for table, columns in dictionary.TABLES.items():
            self.tick()
            content = [list(columns), *whole[table]] if table in whole else self._rows(table)
            write_csv(self.root / f"{table}.csv", content)
        write_csv(self.root / "dictionary.csv", dictionary.entries())

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def in_words(summary: Record) -> str:
    lines = [f"Participants: {summary['subjects']}", f"Sessions: {summary['sessions']}"]
    lines += [f"Sessions {SOURCES.get(s, s)}: {n}" for s, n in summary["sources"].items()]
    if summary["excluded"]:
        lines.append(f"Sessions marked as excluded from analyses: {summary['excluded']}")
    return "\n".join(lines)


def notes(summary: Record) -> list[str]:
    return [f"Session {n['session']} of {n['subject']}: {n['note']}" for n in summary["notes"]]
