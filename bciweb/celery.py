import threading

from celery import Celery

app = Celery("bciweb")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks(["calibration"])
# The current app is per thread. This makes every other thread queue its tasks here too.
app.set_default()


def start_embedded_worker() -> None:
    """A real worker on a thread of the server, so that nothing else needs to be running."""
    worker = app.WorkController(
        pool_cls="threads",
        concurrency=2,
        without_heartbeat=True,
        without_mingle=True,
        without_gossip=True,
    )
    threading.Thread(target=worker.start, name="celery", daemon=True).start()
