from collections.abc import Callable
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.core.cache.backends.redis import RedisCache
from redis import RedisError

_local = LocMemCache("while-redis-is-down", {})


def _or_locally(name: str) -> Callable[..., Any]:
    def call(self: RedisCache, *arguments: Any, **options: Any) -> Any:
        try:
            return getattr(RedisCache, name)(self, *arguments, **options)
        except RedisError:
            return getattr(_local, name)(*arguments, **options)

    return call


class Cache(RedisCache):
    """While Redis is down each process counts for itself, so that throttles still hold."""

    add = _or_locally("add")
    get = _or_locally("get")
    set = _or_locally("set")
    touch = _or_locally("touch")
    delete = _or_locally("delete")
    has_key = _or_locally("has_key")

    def incr(self, key: Any, delta: int = 1, version: int | None = None) -> int:
        try:
            return int(_or_locally("incr")(self, key, delta, version))
        except ValueError:  # Redis went or came since the counter was added
            return delta
