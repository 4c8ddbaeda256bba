"""Looking at Celery's broker, without waiting long for one that is down."""

from collections import Counter
from typing import Any

from celery import current_app
from django.conf import settings

QUEUES = ("live", "analysis")
TIMEOUT_S = 3


def is_redis() -> bool:
    return bool(settings.CELERY_BROKER_URL.startswith("redis"))


def ping() -> None:
    with _redis() as client:
        client.ping()


def depths() -> dict[str, int]:
    """How many tasks wait in each queue."""
    if is_redis():
        with _redis() as client:
            return {queue: client.llen(queue) for queue in QUEUES}
    from celery.worker import state

    # The embedded workers fetch every task at once, so most wait with them.
    held = Counter(
        request.delivery_info["routing_key"]
        for request in list(state.requests.values())
        if request not in state.active_requests
    )
    with current_app.connection_for_read() as connection:
        declare = connection.default_channel.queue_declare
        return {queue: held[queue] + declare(queue).message_count for queue in QUEUES}


def _redis() -> Any:
    # Installed only with the server extra.
    from redis import Redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    return Redis.from_url(
        settings.CELERY_BROKER_URL,
        socket_timeout=TIMEOUT_S,
        socket_connect_timeout=TIMEOUT_S,
        retry=Retry(NoBackoff(), 0),
    )
