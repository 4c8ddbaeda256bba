from calibration.models.record import Session, Step, Tag, TrainedModel, Trial
from calibration.models.setup import MentalTask, StudySettings
from calibration.models.use import CuedTrial, PracticeRound

__all__ = [
    "CuedTrial",
    "MentalTask",
    "PracticeRound",
    "Session",
    "Step",
    "StudySettings",
    "Tag",
    "TrainedModel",
    "Trial",
]
