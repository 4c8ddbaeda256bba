from calibration.admin import sessions, studies, subjects

__all__ = ["sessions", "studies", "subjects"]
