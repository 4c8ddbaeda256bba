from importlib import import_module

from django.apps import AppConfig


class BackendsConfig(AppConfig):
    name = "bciweb.backends"

    def ready(self) -> None:
        """In every process, or a task that it queues would go to Celery's own default broker."""
        import_module("bciweb.celery")
