from calibration.models.record import Session, Step, Tag, TrainedModel, Trial
from calibration.models.setup import MentalTask, StudySettings

__all__ = ["MentalTask", "Session", "Step", "StudySettings", "Tag", "TrainedModel", "Trial"]
