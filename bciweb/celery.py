import threading

from celery import Celery

# Long work has a queue of its own, so that a participant never waits behind it.
ROUTES = {f"calibration.tasks.{name}": {"queue": "analysis"} for name in ("advance_job", "tidy_up")}

app = Celery("bciweb", task_routes=ROUTES)
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks(["calibration"])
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
