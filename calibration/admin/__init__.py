from calibration.admin import jobs, sessions, studies, subjects

__all__ = ["jobs", "sessions", "studies", "subjects"]
