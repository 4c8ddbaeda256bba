from calibration.models.record import Session, Step, Tag, TrainedModel, Trial
from calibration.models.setup import Allocation, MentalTask, StudySettings
from calibration.models.use import CuedTrial, PracticeRound

__all__ = [
    "Allocation",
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
