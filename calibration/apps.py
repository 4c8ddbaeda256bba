from importlib import import_module

from django.apps import AppConfig


class CalibrationConfig(AppConfig):
    name = "calibration"

    def ready(self) -> None:
        import_module("calibration.station.visits")
        import_module("calibration.jobs.erasing")
        import_module("calibration.pooling.receivers")
