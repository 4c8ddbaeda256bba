from calibration.admin import sessions, studies, subjects
from calibration.admin.jobs import pages

__all__ = ["pages", "sessions", "studies", "subjects"]
