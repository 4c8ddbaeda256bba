"""The simulator and replays, which stand in for a person with a headset."""

import json
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

from calibration.models import Session
from calibration.science.compact import Compactor
from calibration.science.features.log_bins import Pipeline
from calibration.science.people import Person, people_in
from calibration.science.protocols import steps
from calibration.science.protocols.trial_supply import SimulatedTrials, recorded_trials
from devices.readers import ReadOptions, read_recordings
from devices.signal import Signal
from devices.simulator import extremes, population
from devices.wire import Description
from studies.errors import InputError

# By the "kind" of a session's stand-in.
SIMULATED_PEOPLE = {
    "drawn": population.draw,
    "unmistakable": extremes.unmistakable,
    "unvarying": extremes.unvarying,
}


class Performer(Protocol):
    def __call__(self, request: steps.Record, log: steps.Log) -> Signal | steps.Unavailable: ...

    def looped(self, task: str | None, turn: int) -> Signal: ...

    def in_press_round(self, gesture: str, activity: str, seconds: float, turn: int) -> Signal: ...


@dataclass(frozen=True)
class StandIn:
    performer: Performer
    description: Description
    speed: float
    compactor: Compactor | None

    @property
    def sent(self) -> Description:
        return self.compactor.description if self.compactor else self.description


def replay_of(path: Path, options: ReadOptions, subject: str, speed: float) -> dict[str, Any]:
    """What a session keeps in order to find a recording again."""
    where = {"path": str(path.resolve()), "options": asdict(options), "subject": subject}
    return {"source": "replay", "speed": speed, **where}


def stand_in_for(session: Session) -> StandIn:
    said = session.stand_in or {}
    performer: Performer
    if said["source"] == "simulator":
        make = SIMULATED_PEOPLE[said.get("kind", "drawn")]
        simulated = make(said["person"], session.plan.tasks, said.get("day", 0))
        performer, device = SimulatedTrials(simulated), "Simulator"
    else:
        person = _recorded_person(json.dumps(said), session.plan.pipeline)
        performer, device = recorded_trials(person, session.plan), "Replay"
    sample = performer.looped(None, 0)
    kept = sample.values.dtype.name if sample.values.dtype.name != "int64" else "float64"
    description = Description(sample.layout, kept, said["source"], device)
    compactor = Compactor(session.feed.compact, description) if session.feed.compact else None
    return StandIn(performer, description, said["speed"], compactor)


@lru_cache(maxsize=4)
def _recorded_person(where: str, pipeline: Pipeline) -> Person:
    said = json.loads(where)
    options = ReadOptions(**said["options"])
    recordings = read_recordings(Path(said["path"]), options)
    for person in people_in(recordings, pipeline, options.tasks or ()):
        if person.subject == said["subject"]:
            return person
    raise InputError("The recording that this session replays has changed.")
