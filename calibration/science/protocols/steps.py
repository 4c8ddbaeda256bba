"""What a protocol can ask for, and the answers that it gets.

Steps are numbered from 0. A trial goes by the number of its Record, a model by that of its Fit.
"""

from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

from calibration.science.decoders.model import Pair

Role = Literal["train", "test"]
Outcome = Literal["calibrated", "not_calibrated", "out_of_data"]


@dataclass(frozen=True)
class Record:
    """Ask for one trial. `remaining` counts those to come, this one included, if all goes well."""

    task: str
    role: Role
    seconds: float
    remaining: int
    reason: str


@dataclass(frozen=True)
class Score:
    """Cross-validate each pair over these whole trials."""

    pairs: tuple[Pair, ...]
    trials: tuple[int, ...]
    reason: str


@dataclass(frozen=True)
class Fit:
    """Train a model of the pair on these trials."""

    pair: Pair
    trials: tuple[int, ...]
    reason: str


@dataclass(frozen=True)
class Recall(Fit):
    """Bring the plan's earlier model up to date with today's trials."""


@dataclass(frozen=True)
class Borrow(Fit):
    """Take the plan's pooled model as it is."""


@dataclass(frozen=True)
class Check:
    """Apply a model to trials that were recorded after it was fitted."""

    model: int
    trials: tuple[int, ...]
    reason: str


@dataclass(frozen=True)
class FreshTest:
    """A model's accuracy (0 to 1) on trials that came after it, within `low` to `high`."""

    model: int
    pair: Pair
    accuracy: float
    low: float
    high: float
    trials: int


@dataclass(frozen=True)
class Finish:
    """`model` is the one to keep. `tests` holds every fresh test, in order."""

    outcome: Outcome
    model: int | None
    tests: tuple[FreshTest, ...]
    reason: str


@dataclass(frozen=True)
class Expected:
    """The accuracy (0 to 1) to expect in use, within `low` to `high`, from so many trials."""

    accuracy: float
    low: float
    high: float
    trials: int


@dataclass(frozen=True)
class Pass(Finish):
    """A calibrated end, with the accuracy to expect of decisions that last `decision_s`."""

    expected: Expected
    decision_s: float


@dataclass(frozen=True)
class Recorded:
    """The trial was taken, and lasted this long."""

    seconds: float


@dataclass(frozen=True)
class Unavailable:
    """The person declined the task, a replay has no such trial left, or a model was erased."""

    why: Literal["declined", "spent", "erased"]


@dataclass(frozen=True)
class Scored:
    """Each pair's share of correct windows, in the order of the request."""

    scores: tuple[float, ...]


@dataclass(frozen=True)
class Fitted:
    """The model now exists, under its request's step number."""


@dataclass(frozen=True)
class Checked:
    """For each trial: its correct windows, all its windows, and its mean margin."""

    correct: tuple[int, ...]
    windows: tuple[int, ...]
    margins: tuple[float, ...]


Request = Record | Score | Fit | Check
Step = Request | Finish
Answer = Recorded | Unavailable | Scored | Fitted | Checked
Log = list[tuple[Request, Answer]]

_ONLY_SHOWN = ("reason", "remaining")
_KINDS = {k.__name__.lower(): k for k in (*get_args(Step | Answer), Recall, Borrow, Pass)}


def to_json(item: Step | Answer) -> dict[str, Any]:
    """A step's or an answer's fields, with its class's name in lower case as `kind`."""
    return {"kind": type(item).__name__.lower(), **asdict(item)}


def in_short(step: Step) -> str:
    """All that decides what a step does, and none of what is only there to be read."""
    said = to_json(step)
    kind = said.pop("kind")
    if "seconds" in said:  # a database's JSON type may turn 4.0 into 4
        said["seconds"] = float(said["seconds"])
    parts = (f"{name} {value}" for name, value in said.items() if name not in _ONLY_SHOWN)
    return f"{kind}: {', '.join(parts)}"


def from_json(stored: dict[str, Any]) -> Any:
    """The step or answer that `to_json` stored, with its lists as tuples again."""
    fields = {name: _frozen(value) for name, value in stored.items()}
    return _KINDS[fields.pop("kind")](**fields)


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        kind = FreshTest if "model" in value else Expected
        return kind(**{name: _frozen(part) for name, part in value.items()})
    if isinstance(value, list) and value and isinstance(value[0], int | float | str):
        return tuple(value)
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value
