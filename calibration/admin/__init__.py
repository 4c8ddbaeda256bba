from calibration.admin import sessions, studies, subjects
from calibration.admin.jobs import pages as jobs

__all__ = ["jobs", "sessions", "studies", "subjects"]
