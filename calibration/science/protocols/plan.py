"""The settings that one calibration runs with."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from calibration.science.features.log_bins import Pipeline, pipeline_from
from calibration.science.protocols.state import Asking
from calibration.science.protocols.steps import Finish
from studies.errors import InputError


@dataclass(frozen=True)
class Protocol:
    """A way to calibrate, with all that the rest of the product needs to know about it."""

    # A generator of requests, which may depend on nothing but the plan and the answers.
    run: Callable[["Plan"], Asking[Finish]]
    # A sentence for the researcher who chooses it.
    about: str
    # The name of the pipeline that it runs with unless told otherwise.
    pipeline: str
    # Whether it tests trial by trial. Its trials then last `short_s`, and each serves once.
    sequential: bool = False
    # Whether it can begin from a returning participant's model, or from a pooled one.
    carries_over: bool = False
    # The seconds of recording as its paper would count them, if that differs from ours.
    paper_seconds: Callable[["Plan"], float] | None = None
    # Whether it shortens familiar tasks' pauses, may lengthen trials, and keeps to `limit_s`.
    paced: bool = False

    def __call__(self, plan: "Plan") -> Asking[Finish]:
        """A new generator of this protocol's requests under the plan."""
        return self.run(plan)


# Filled in this package's __init__, since each protocol needs `Plan`.
PROTOCOLS: dict[str, Protocol] = {}


@dataclass(frozen=True)
class Plan:
    """`trial_s` maps each task to its trials' length, in the order in which tasks are tried."""

    trial_s: dict[str, float]
    protocol: str = "adaptive"
    pipeline: Pipeline = field(default_factory=Pipeline)
    seed: int = 0
    threshold: float = 0.75
    folds: int = 7
    first_tasks: int = 3
    first_s: float = 40.0
    next_s: float = 60.0
    test_s: float = 40.0
    exhaustive_trials: int = 12
    short_s: float = 4.0
    limit_s: float = 600.0
    false_pass: float = 0.05
    # A returning participant's last model, as Model.to_json gives it.
    earlier: dict[str, Any] | None = None
    # A model of the study's other participants, for a newcomer to try first.
    pooled: dict[str, Any] | None = None
    relearn: bool = True
    recentre: bool = False

    def __post_init__(self) -> None:
        if len(self.trial_s) < 2:
            raise InputError("A switch needs two tasks or more to choose from.")
        for task, own_s in self.trial_s.items():
            self.pipeline.require_trial(task, self.short_s if self.traits.sequential else own_s)

    @property
    def traits(self) -> Protocol:
        """The protocol that it names."""
        if self.protocol not in PROTOCOLS:
            known = ", ".join(PROTOCOLS)
            raise InputError(f"There is no protocol {self.protocol!r}. Choose from {known}.")
        return PROTOCOLS[self.protocol]

    @property
    def tasks(self) -> list[str]:
        """The tasks' names, in the order in which they are tried."""
        return list(self.trial_s)

    def to_json(self) -> dict[str, Any]:
        """Every setting, as a session stores it and `from_json` reads it."""
        # A list, since a database's JSON type may not keep the order of keys.
        parts = {"trial_s": list(self.trial_s.items()), "pipeline": self.pipeline.to_json()}
        return asdict(self) | parts

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """The plan that `to_json` stored, checked as a new one is."""
        parts: dict[str, Any] = {
            "trial_s": dict(stored["trial_s"]),
            "pipeline": pipeline_from(stored["pipeline"]),
        }
        return cls(**stored | parts)
