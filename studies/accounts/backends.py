from typing import Any

from axes.backends import AxesStandaloneBackend
from django.http import HttpRequest


class LockOut(AxesStandaloneBackend):
    """django-axes refuses a call without a request, as made from a shell."""

    def authenticate(self, request: HttpRequest | None, **credentials: Any) -> None:
        if request is not None:
            super().authenticate(request, **credentials)
