from calibration.models.answers import Answer, Response
from calibration.models.design import Amendment, Questionnaire, Visit
from calibration.models.guards import bar_to
from calibration.models.jobs import Job
from calibration.models.pool import Pool
from calibration.models.press import PressRound
from calibration.models.record import Note, Session, Step, Tag, TrainedModel, Trial
from calibration.models.setup import Allocation, MentalTask, StudySettings
from calibration.models.station import StationVisit
from calibration.models.summary import Drive
from calibration.models.use import CuedTrial, PracticeRound

__all__ = [
    "Allocation",
    "Amendment",
    "Answer",
    "CuedTrial",
    "Drive",
    "Job",
    "MentalTask",
    "Note",
    "Pool",
    "PracticeRound",
    "PressRound",
    "Questionnaire",
    "Response",
    "Session",
    "StationVisit",
    "Step",
    "StudySettings",
    "Tag",
    "TrainedModel",
    "Trial",
    "Visit",
    "bar_to",
]
