"""The settings that differ when PostgreSQL and Redis are used."""

from importlib.util import find_spec
from typing import Any
from urllib.parse import urlsplit

import environ

from studies.errors import InputError

EXAMPLES = {
    "DATABASE_URL": "postgres://user:password@host:5432/bciweb",
    "REDIS_URL": "redis://:password@host:6379/0",
}
SCHEMES = {"DATABASE_URL": ("postgres", "postgresql"), "REDIS_URL": ("redis", "rediss")}
REDIS_WAITS = {"socket_connect_timeout": 2, "socket_timeout": 5}


def _check(name: str, url: str) -> None:
    """The message never repeats the address, which holds a password."""
    if not url:
        raise InputError(
            f"Set both DATABASE_URL and REDIS_URL, or neither. {name} is missing; "
            f"it should look like {EXAMPLES[name]}."
        )
    try:
        parts = urlsplit(url)
        named = parts.path.strip("/")
        fits = bool(named) if name == "DATABASE_URL" else (named or "0").isdecimal()
        if parts.scheme in SCHEMES[name] and parts.port != 0 and fits:
            return
    except ValueError:
        pass
    raise InputError(f"{name} should look like {EXAMPLES[name]}.")


def multi_site(database_url: str, redis_url: str) -> dict[str, Any]:
    _check("DATABASE_URL", database_url)
    _check("REDIS_URL", redis_url)
    if not all(map(find_spec, ("psycopg", "channels_redis", "redis"))):
        raise InputError("PostgreSQL and Redis need bciweb's `server` extra. Install it first.")
    database = environ.Env.db_url_config(database_url)
    database["OPTIONS"] = {"connect_timeout": 5, **database.get("OPTIONS", {})}
    return {
        # Sockets and workers keep their connections. bciweb.server closes those of requests.
        "DATABASES": {"default": {**database, "CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}},
        "CHANNEL_LAYERS": {
            "default": {
                "BACKEND": "bciweb.backends.redis_layer.RedisLayer",
                "CONFIG": {
                    "hosts": [{"address": redis_url, **REDIS_WAITS}],
                    # Redis publishes across its numbered databases.
                    "prefix": f"bciweb{urlsplit(redis_url).path.strip('/') or 0}.",
                },
            }
        },
        "CACHES": {
            "default": {
                "BACKEND": "bciweb.backends.redis_cache.Cache",
                "LOCATION": redis_url,
                "OPTIONS": REDIS_WAITS,
            }
        },
        "CELERY_BROKER_URL": redis_url,
        "CELERY_BROKER_TRANSPORT_OPTIONS": {
            **REDIS_WAITS,
            "visibility_timeout": 600,
            "max_retries": 0,
        },
        "CELERY_BROKER_CONNECTION_MAX_RETRIES": None,
        "CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP": True,
        "CELERY_TASK_PUBLISH_RETRY_POLICY": {"max_retries": 1, "interval_start": 0},
        "CELERY_TASK_ACKS_LATE": True,
        "CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS": False,
        "CELERY_WORKER_ENABLE_PREFETCH_COUNT_REDUCTION": False,
        "CELERY_WORKER_ENABLE_REMOTE_CONTROL": False,
        "CELERY_WORKER_PREFETCH_MULTIPLIER": 1,
        "CELERY_WORKER_PROC_ALIVE_TIMEOUT": 60,
        "JOBS_IN_CHILD_PROCESS": False,
    }
