from django.db import DataError
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest
from django.utils.deprecation import MiddlewareMixin


class NulInText(MiddlewareMixin):
    """PostgreSQL takes no NUL. Forms refuse it themselves; this is for addresses and the rest."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, DataError) and ("NUL" in str(error) or r"\u0000" in str(error)):
            message = "Text cannot hold the NUL character."
            return HttpResponseBadRequest(message, content_type="text/plain")
        return None
