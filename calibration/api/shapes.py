"""What version 1 answers. A field may be added here, but not removed or given another meaning."""

from datetime import date, datetime
from typing import Annotated, Any

from django.db.models import Model
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

_LABELS = {"simulator": "simulated", "replay": "replayed", "file": "imported"}

Source = Annotated[
    str | None,
    BeforeValidator(lambda source: _LABELS.get(source, source)),
    Field(description="headset, simulated, replayed or imported. Null until there is a signal."),
]

Drive = Annotated[
    str | None,
    BeforeValidator(lambda drive: drive or None),
    Field(description="mental, eyes or muscle, once known. Only a mental pair is a brain switch."),
]


class Problem(BaseModel):
    detail: str = Field(description="The cause, in a sentence.")


class Shape(BaseModel):
    id: int

    @classmethod
    def of(cls, row: Model, **computed: Any) -> Any:
        """From the row's own columns, so that no field can cost a query. A key gives its id."""
        columns = vars(row) | computed
        own = {n: columns.get(f"{n}_id", columns.get(n)) for n in cls.model_fields}
        return cls.model_validate(own)


class Placed(Shape):
    study: int
    site: int


class Study(Shape):
    name: str
    slug: str
    state: str = Field(description="open, paused or closed.")
    amendment: int | None = Field(description="The latest. 0 as locked, and null if it is not.")
    created_at: datetime


class Site(Shape):
    study: int
    name: str
    slug: str
    time_zone: str
    target: int | None = Field(description="How many participants it should enrol.")


class Subject(Shape):
    study: int
    sites: list[int] = Field(description="Those of your sites at which they are enrolled.")
    code: str
    attributes: dict[str, str]
    created_at: datetime
    withdrawn_at: datetime | None
    arm: str | None = Field(description="The protocol that chance gave them.")
    status: str = Field(description="active, declined (consent), stopped or withdrawn.")
    stopped_at: datetime | None
    stop_reason: str


class Session(Placed):
    subject: int
    kind: str
    state: str
    source: Source
    signal: int | None
    protocol: str
    recorded_s: float
    pair: list[str] | None
    accuracy: float | None = Field(
        description="In the last fresh test. After adaptive-2 passes: that to expect in use."
    )
    accuracy_low: float | None
    accuracy_high: float | None
    test_trials: int | None
    model: int | None = Field(description="The model that took that test.")
    current_model: int | None = Field(
        description="The model that it keeps: the latest version, or the best if none passed."
    )
    drive: Drive
    press: Annotated[str | None, BeforeValidator(lambda press: press or None)] = Field(
        description="passed, untested or failed. Null if none was tried. It is no part of `state`."
    )
    excluded: str = Field(description="Why it is left out of analyses. Empty if it is not.")
    visit: int | None
    amendment: int | None = Field(description="It ran under: 0 as locked, null before the lock.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class SessionWithLink(Session):
    link: str = Field(description="For the participant. It cannot be looked up later.")


class Trial(Placed):
    session: int
    signal: int
    source: Source
    task: str
    role: str
    state: str = Field(description="Only trials that are `kept` count in a result.")
    start: int = Field(description="Its first sample in the signal.")
    stop: int = Field(description="The sample after its last.")


class TrainedModel(Placed):
    session: int
    source: Source
    kind: str = Field(description="choice or press. A press's test is under /presses.")
    drive: Drive
    pair: list[str] = Field(description="Empty for a press.")
    origin: str
    calibrated: bool
    accuracy: float | None = Field(
        description="On trials after it was fixed. If it passed adaptive-2: that to expect."
    )
    test_trials: int | None
    created_at: datetime


class Press(Placed):
    session: int
    signal: int
    source: Source
    model: int | None = Field(description="Null if there was too little good signal to make one.")
    switch: int = Field(description="Which of a person's two switches it is for: 0 or 1.")
    task: str = Field(description="The gesture.")
    drive: Drive
    outcome: str = Field(description="passed, untested, failed, confused or poor_signal.")
    in_use: bool
    sensitivity: str = Field(description="In use: low, normal or high. The test is at normal.")
    cued: int = Field(description="Gestures asked for in the fresh test.")
    hits: int
    median_delay_s: float | None
    false_presses: int = Field(description="During `idle_s`, which is too short to give a rate.")
    idle_s: float
    created_at: datetime


class Visit(Shape):
    study: int
    name: str
    day: int = Field(description="Counted from each person's first visit.")
    window_days: int = Field(description="How many days early or late it may be.")


class Appointment(BaseModel):
    visit: int
    status: str = Field(description="done, upcoming, due, overdue or missed.")
    opens: date | None = Field(description="Null for the first visit, and until that is done.")
    closes: date | None
    done_on: date | None


class Consent(Shape):
    study: int
    subject: int
    version: int
    given_at: datetime = Field(description="For one on paper, when it was entered.")
    signed_on: date | None = Field(description="Null unless it was on paper.")
    taken_by: str
    language: str


class Correction(Shape):
    study: int
    subject: int
    what: str
    old: str
    new: str
    reason: str
    author: str
    created_at: datetime


class Question(BaseModel):
    name: str
    wording: str
    kind: str = Field(description="choice, scale, number or text.")
    required: bool
    labels: list[str] = Field(description="A choice's options, or the words at a scale's ends.")
    lowest: float | None
    highest: float | None


class Questionnaire(Shape):
    study: int
    name: str = Field(description="All its versions share this.")
    version: int
    title: str
    moment: str = Field(description="enrolment, before or after a session, or never.")
    questions: list[Question]
    created_at: datetime


class Response(Placed):
    subject: int
    session: int | None = Field(description="Null for a questionnaire of enrolment.")
    source: Source
    questionnaire: int = Field(description="The version that was asked.")
    answers: dict[str, str | int | float] = Field(description="By the question's name.")
    created_at: datetime


class Amendment(Shape):
    study: int
    number: int = Field(description="0 is the locking of the protocol.")
    reason: str
    changes: list[list[str]] = Field(
        description="Each is a setting, its old value and its new one."
    )
    author: str
    created_at: datetime


class FlowCount(BaseModel):
    stage: str
    arm: str = Field(description="Empty for those who have none.")
    site: str = Field(description="Its short name.")
    count: int
    visit: str


class Flow(BaseModel):
    simulated: bool = Field(description="Whether simulated or replayed sessions are counted.")
    counts: list[FlowCount]


class Signal(Placed):
    session: int
    source: Source
    device: str
    kind: str = Field(description="raw, spectra or bins.")
    rate_hz: float
    channels: list[str]
    unit: str
    samples: int
    window_samples: int = Field(description="Of each spectrum. 0 when raw.")
    hop_samples: int
    frequencies_hz: list[float]


class Samples(BaseModel):
    signal: Signal
    start: int
    stop: int
    values: list[Any] = Field(description="[sample][channel], or [row][channel][frequency].")
    row_last: list[int] = Field(description="Spectra and bins: the last sample of each row.")
    contact: list[int] = Field(description="For each sample: 0 is clean, 200 is off the head.")
    gaps: list[int] = Field(description="Signal is missing just before each of these samples.")
    next: str | None = Field(description="The address of the rest of the range.")


class Export(Shape):
    study: int
    title: str
    state: str = Field(description="running, done, failed, cancelled or erased.")
    done: int
    total: int
    message: str
    created_at: datetime
    download: str | None = Field(description="The file's address, once it is done.")


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


def answers(shape: Any, status: int = 200) -> dict[Any, Any]:
    return {status: shape, frozenset({400, 401, 403, 404, 422}): Problem}
