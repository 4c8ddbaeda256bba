from calibration.models.record import Session, Step, TrainedModel, Trial
from calibration.models.setup import MentalTask, StudySettings

__all__ = ["MentalTask", "Session", "Step", "StudySettings", "TrainedModel", "Trial"]
