"""What one site holds about a participant, as a zip that is made piece by piece."""

import io
import json
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import F
from django.utils.translation import gettext

from calibration.demo import personal
from calibration.enrolment import corrections
from calibration.models import CuedTrial, Response, Session
from devices.models import Stream
from devices.signal import Kind
from devices.streams import tables
from studies.models import Subject
from studies.spreadsheets import csv_text

File = tuple[str, Iterable[str]]

_SESSION_FIELDS = (
    *("kind", "state", "created_at", "started_at", "finished_at", "recorded_s", "pair"),
    *("accuracy", "accuracy_low", "accuracy_high", "test_trials", "drive", "press", "settings"),
)
_PRESS_FIELDS = (
    *("stream", "switch", "task", "outcome", "in_use", "sensitivity", "cues"),
    *("cued", "hits", "median_delay_s", "false_presses", "idle_s"),
)
_MODEL_FIELDS = ("kind", "drive", "origin", "calibrated", "accuracy", "test_trials")


def readme() -> str:
    if personal.running:
        return gettext(
            "Your data from your own switch. EEG can identify you: share it with care.\n\n"
            "Each visit has a folder:\n"
            "session.json: its settings and result, your practice and presses.\n"
            "trials.csv: each task that you did, as a range of samples in a stream.\n"
            "models.json: the models made from your signal.\n"
            "stream-N.json: the signal's source, rate, unit and gaps.\n"
            "stream-N.csv: the samples. Its times jump where signal was not stored.\n"
        )
    return gettext(
        "Your data from the site that gave you this link. "
        "EEG can identify you: share it with care.\n\n"
        "participant.json: your code, your sites, what is noted about you and any corrections.\n"
        "consent.json: each text that you agreed to, and when. refusals.json: any you declined.\n"
        "questionnaires.json: the study's questions, as they were asked, and your answers.\n\n"
        "Each session has a folder:\n"
        "session.json: its settings and result, your answers, tags, practice and presses.\n"
        "trials.csv: each task that you did, as a range of samples in a stream.\n"
        "models.json: the models made from your signal.\n"
        "stream-N.json: the signal's source, rate, unit and gaps.\n"
        "stream-N.csv: the samples, or the spectra if only those were sent.\n\n"
        "A source called simulator or replay is not your own signal. Times are in UTC.\n"
    )


class _Outlet(io.RawIOBase):
    """It cannot seek, so zipfile writes each entry straight through."""

    def __init__(self) -> None:
        self.waiting = bytearray()

    def write(self, data: Any) -> int:
        self.waiting += data
        return len(data)

    def take(self) -> bytes:
        taken, self.waiting = bytes(self.waiting), bytearray()
        return taken


def zipped(subject: Subject, explanation: str) -> Iterator[bytes]:
    """Draw each piece inside the scope of the link's site."""
    outlet = _Outlet()
    with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, pieces in _files(subject, explanation):
            with archive.open(name, "w", force_zip64=True) as entry:
                for piece in pieces:
                    entry.write(piece.encode())
                    yield outlet.take()
    yield outlet.take()


def _json(value: Any) -> list[str]:
    return [json.dumps(value, cls=DjangoJSONEncoder, ensure_ascii=False, indent=1)]


def _files(subject: Subject, explanation: str) -> Iterator[File]:
    yield "README.txt", [explanation]
    if not personal.running:
        yield from _enrolment_files(subject)
    for number, session in enumerate(subject.sessions.order_by("pk"), 1):
        for name, pieces in _session_files(session):
            yield f"session-{number}/{name}", pieces


def _enrolment_files(subject: Subject) -> Iterator[File]:
    about = {"code": subject.code, "study": subject.study.name, "attributes": subject.attributes}
    sites = list(subject.enrolments.values_list("site__name", flat=True))
    mended = (
        corrections.visible().filter(subject=subject).values("what", "old", "new", "created_at")
    )
    yield (
        "participant.json",
        _json(
            about
            | {
                "enrolled_at": subject.created_at,
                "sites": sites,
                "stopped_at": subject.stopped_at,
                # A researcher's reason is one of their notes.
                "stop_reason": subject.stop_reason if subject.stopped_themselves else "",
                "corrections": list(mended),
            }
        ),
    )
    for name, answers in (("consent", subject.consents), ("refusals", subject.refusals)):
        yield f"{name}.json", _json([_consent(one) for one in answers.select_related("text")])
    responses = subject.responses.select_related("questionnaire")
    yield "questionnaires.json", _json([_response(one) for one in responses])


def _consent(answer: Any) -> dict[str, object]:
    text = {"version": answer.text.version, "text": answer.text.text}
    return text | {
        "at": answer.given_at,
        "language": answer.language,
        "signed_on": answer.signed_on,
    }


def _response(response: Response) -> dict[str, object]:
    asked = response.questionnaire
    answers = [{"question": wording, "answer": answer} for _, wording, answer in response.worded]
    return {
        "title": asked.title,
        "version": asked.version,
        "at": response.created_at,
        "answers": answers,
    }


def _session_files(session: Session) -> Iterator[File]:
    cued = CuedTrial.objects.filter(round__session=session)
    about = {name: getattr(session, name) for name in _SESSION_FIELDS} | {
        "site": session.site.name,
        "visit": session.visit and session.visit.name,
        "source": session.feed.stream and session.feed.stream.source,
        "answers": list(session.answers.values("question", "task", "rating")),
        "tags": list(session.tags.values("sample", "text")),
        "practice": list(cued.values("round", "start", "stop", "cue", "choice", "reason")),
        "presses": list(session.press_rounds.values(*_PRESS_FIELDS, drive=F("model__drive"))),
    }
    if session.pool_id:  # these arrays come from other people's signal
        about["settings"] = session.settings | {"pooled": None, "earlier": None}
    yield "session.json", _json(about)
    columns = ("stream", "task", "role", "start", "stop", "state")
    yield "trials.csv", [csv_text([columns, *session.trials.values_list(*columns)])]
    models = [
        {name: getattr(model, name) for name in _MODEL_FIELDS}
        | {"data": {"pair": model.data["pair"]} if model.pool_id else model.data}
        for model in session.trained_models.all()
    ]
    yield "models.json", _json(models)
    for stream in session.feed.streams.all():
        gaps = list(stream.gaps.values("at", "lost"))
        yield f"stream-{stream.pk}.json", _json(stream.description.to_json() | {"gaps": gaps})
        table = tables.samples_csv if stream.kind == Kind.RAW else _spectra_csv
        yield f"stream-{stream.pk}.csv", table(stream)


def _spectra_csv(stream: Stream) -> Iterator[str]:
    yield csv_text([["last_sample", "channel", *(f"{f:g} Hz" for f in stream.frequencies_hz)]])
    for block in tables.blocks(stream):
        yield csv_text(
            [int(end), channel, *values]
            for end, row in zip(block.row_last, block.values.tolist(), strict=True)
            for channel, values in zip(stream.channels, row, strict=True)
        )
