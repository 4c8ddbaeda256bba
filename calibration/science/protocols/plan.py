"""The settings that one calibration runs with."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

from calibration.science.features.imagery_pipeline import TRIAL_S, ImageryPipeline, pipeline_from
from calibration.science.features.log_bins import Pipeline
from studies.errors import InputError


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
        adaptive = self.protocol == "adaptive"
        for task, own_s in self.trial_s.items():
            seconds = self.short_s if adaptive else own_s
            if isinstance(self.pipeline, ImageryPipeline) and seconds < TRIAL_S:
                raise InputError(
                    f"Trials of {task} last {seconds:g} s, but the imagery pipelines read "
                    f"each trial up to {TRIAL_S:g} s."
                )
            if seconds < self.pipeline.window_s:
                raise InputError(
                    f"Trials of {task} last {seconds:g} s, which is shorter than the "
                    f"{self.pipeline.window_s:g} s window."
                )

    @property
    def tasks(self) -> list[str]:
        return list(self.trial_s)

    def to_json(self) -> dict[str, Any]:
        # A list, since a database's JSON type may not keep the order of keys.
        return asdict(self) | {"trial_s": list(self.trial_s.items())}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        parts: dict[str, Any] = {
            "trial_s": dict(stored["trial_s"]),
            "pipeline": pipeline_from(stored["pipeline"]),
        }
        return cls(**stored | parts)
