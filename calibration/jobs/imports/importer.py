"""Storing files in a study, each whole or not at all."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

from django.db import transaction

from calibration.enrolment.subjects import lock_open_study
from calibration.jobs.imports import streams
from calibration.jobs.imports.subjects import Codes, Matching, source_of
from calibration.models import MentalTask, Session, StudySettings, Trial
from calibration.models.record import MAX_LABEL_LENGTH
from devices import wire
from devices.models import Feed, Stream
from devices.readers import ReadOptions
from devices.readers.paths import FileReading
from devices.signal import Recording
from studies import audit
from studies.access import Reach, find
from studies.errors import InputError
from studies.models import Site
from studies.secrets import digest, new_token

MAX_TRIALS = 20_000  # in one file, since they all go into one transaction
MAX_TASK_LENGTH = 200


class Status(StrEnum):
    STORED = "stored"
    READY = "ready"  # would be stored, but this is a dry run
    DUPLICATE = "duplicate"
    FAILED = "failed"


@dataclass
class Entry:
    """One recording, as it is or would be stored."""

    subject: str
    is_new: bool
    label: str
    format: str
    source: str
    seconds: float
    trials: dict[str, int]
    warnings: list[str]
    session: int | None = None


@dataclass
class Outcome:
    file: str
    status: Status
    error: str = ""
    recordings: list[Entry] = field(default_factory=list)


class Importer:
    """Use it in a scope that holds the site. `tick` is called often, and may raise to stop."""

    def __init__(
        self,
        site: Site,
        options: ReadOptions,
        who: str,
        reach: Reach | None = None,
        tick: Callable[[], None] = lambda: None,
        matching: Matching | None = None,
    ) -> None:
        site.study.require_open()
        self.site, self.who, self.tick = site, who, tick
        self._codes = Codes(site, options, reach, matching or Matching())
        self._seen: set[str] = set()
        # The session's figures and tables of features use the study's settings.
        tasks = list(MentalTask.objects.filter(study=site.study_id))
        self._plan = StudySettings.objects.get(study=site.study_id).plan(tasks, 0)

    def take(self, file: FileReading, *, dry_run: bool) -> Outcome:
        if file.error:
            return Outcome(file.name, Status.FAILED, str(file.error))
        try:
            if dry_run:
                return self._checked(file)[0]
            with streams.lock():
                streams.clear_leftovers()
                try:
                    return self._stored(file)
                finally:
                    streams.clear_leftovers()
        except InputError as error:
            return Outcome(file.name, Status.FAILED, f"{file.name}: {error}")

    def possible_codes(self, file: FileReading) -> set[str]:
        """Whose data the file may hold, whether or not it can be stored. In folded case."""
        return {code for one in file.recordings for code in self._codes.possible(one, file.digest)}

    def _checked(self, file: FileReading) -> tuple[Outcome, list[wire.Description]]:
        known = find(Session, study=self.site.study_id, file_digest=file.digest)
        if known or file.digest in self._seen:
            return Outcome(file.name, Status.DUPLICATE), []
        if sum(len(recording.trials) for recording in file.recordings) > MAX_TRIALS:
            raise InputError(
                f"A file may hold {MAX_TRIALS} trials. Choose tasks or longer segments."
            )
        entries = [self._entry(recording, file.digest) for recording in file.recordings]
        described = [streams.describe(recording) for recording in file.recordings]
        self._seen.add(file.digest)
        return Outcome(file.name, Status.READY, recordings=entries), described

    def _entry(self, recording: Recording, file_digest: str) -> Entry:
        code, note = self._codes.of(recording, file_digest)
        trials = Counter(span.task for span in recording.trials)
        if any(len(task) > MAX_TASK_LENGTH or "\0" in task for task in trials):
            raise InputError(f"A task's name must be text of {MAX_TASK_LENGTH} characters at most.")
        return Entry(
            subject=code,
            is_new=self._codes.check(code) is None,
            label=streams.plain(recording.session, MAX_LABEL_LENGTH),
            format=recording.format,
            source=source_of(recording),
            seconds=recording.signal.seconds,
            trials=dict(trials),
            warnings=[*recording.warnings, *filter(None, [note])],
        )

    def _stored(self, file: FileReading) -> Outcome:
        outcome, described = self._checked(file)
        self._seen.clear()  # from here on the database knows
        if outcome.status is Status.DUPLICATE:
            return outcome
        written = [
            streams.write(recording.signal, said, self.site, self.tick)
            for recording, said in zip(file.recordings, described, strict=True)
        ]
        # A reader's name for a group holds the path, so groups are numbered instead.
        names = dict.fromkeys(span.group for one in file.recordings for span in one.trials)
        groups = {name: f"{file.digest[:16]}-{n}" for n, name in enumerate(names, 1)}
        with transaction.atomic():
            self.tick()
            lock_open_study(self.site.study_id)
            for parts in zip(outcome.recordings, file.recordings, written, strict=True):
                self._publish(*parts, file.digest, groups)
        outcome.status = Status.STORED
        return outcome

    def _publish(
        self,
        entry: Entry,
        recording: Recording,
        stream: Stream,
        file_digest: str,
        groups: dict[str, str],
    ) -> None:
        known = self._codes.check(entry.subject)
        subject, signal = self._codes.enrolled(entry.subject), recording.signal
        if known is None:
            audit.record(self.who, audit.Action.ADDED, subject, "by an import")
        Stream.objects.filter(pk=stream.pk).update(source=entry.source)
        Feed.objects.filter(pk=stream.feed_id).update(stream=stream)
        session = Session.objects.create(
            subject=subject,
            feed_id=stream.feed_id,
            kind=Session.Kind.IMPORTED,
            state=Session.State.IMPORTED,
            token_hash=digest(new_token()),  # thrown away, so there is no link
            label=entry.label,
            file_digest=file_digest,
            import_key=self._codes.matching.key,
            settings=self._plan.to_json(),
            presentation={"tasks": []},
            recorded_s=sum(s.stop - s.start for s in recording.trials) / stream.rate_hz,
            source=entry.source,
            device=recording.format,
            tasks_tried=sorted(entry.trials),
            trials_kept=len(recording.trials),
            signal_s=signal.seconds,
            gap_count=len(signal.gaps),
            **stream.place,
        )
        Trial.objects.bulk_create(
            Trial(
                session=session,
                stream=stream,
                cue=number,
                step=number,
                task=span.task,
                role="imported",
                group=groups[span.group],
                start=span.start - signal.start,
                stop=span.stop - signal.start,
                state=Trial.State.KEPT,
                **stream.place,
            )
            for number, span in enumerate(recording.trials)
        )
        audit.record(self.who, audit.Action.ADDED, session, f"imported from {recording.format}")
        entry.session = session.pk


def totals(statuses: list[Status]) -> dict[str, int]:
    return {status.value: statuses.count(status) for status in Status}


def summary(statuses: list[Status]) -> str:
    words = {
        Status.STORED: "stored",
        Status.READY: "ready to store",
        Status.DUPLICATE: "already in the study, and not stored again",
        Status.FAILED: "left out",
    }
    counts = [(statuses.count(status), said) for status, said in words.items()]
    told = [f"{n} {'file' if n == 1 else 'files'} {said}." for n, said in counts if n]
    return " ".join(told) or "There is no file to import."
