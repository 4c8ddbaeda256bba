import logging
import threading
from typing import Any

from celery import Celery, Task
from celery.signals import setup_logging
from kombu.exceptions import OperationalError

# Long work has a queue of its own, so that a participant never waits behind it.
LONG_TASKS = ("advance_job", "refresh_pools", "tidy_up")
ROUTES = {f"calibration.tasks.{name}": {"queue": "analysis"} for name in LONG_TASKS}


class Owed(Task):  # type: ignore[misc]
    """A broker that is down fails no request, since calibration.upkeep queues the work again."""

    def apply_async(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().apply_async(*arguments, **options)
        except OperationalError as error:
            logging.getLogger(__name__).warning("%s has to wait for Redis: %s", self.name, error)
            return None


@setup_logging.connect  # type: ignore[untyped-decorator]
def _keep_our_logging(**_: Any) -> None:
    """Celery sets up its own unless this signal has a receiver."""


app = Celery("bciweb", task_cls=Owed, task_routes=ROUTES)
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks(["calibration"])
app.autodiscover_tasks(["calibration"], "upkeep")
# The current app is per thread. This makes every other thread queue its tasks here too.
app.set_default()


def start_embedded_workers() -> None:
    """Real workers on threads of the server, so that nothing else needs to be running."""
    for queue, threads in (("live", 2), ("analysis", 1)):
        # A worker's choice of queues is kept on its app, so each needs its own.
        own = Celery(f"bciweb-{queue}", set_as_current=False, task_routes=ROUTES)
        own.config_from_object("django.conf:settings", namespace="CELERY")
        worker = own.WorkController(
            pool_cls="threads",
            concurrency=threads,
            queues=[queue],
            without_heartbeat=True,
            without_mingle=True,
            without_gossip=True,
        )
        threading.Thread(target=worker.start, name=f"celery-{queue}", daemon=True).start()
