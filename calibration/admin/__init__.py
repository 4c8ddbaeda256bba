from calibration.admin import sessions, studies

__all__ = ["sessions", "studies"]
