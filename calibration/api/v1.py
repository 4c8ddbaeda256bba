"""Version 1 of the API, and its errors. docs/developer/api.md is the manual."""

import logging
from typing import Any

from django.core.exceptions import SuspiciousOperation
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from ninja import NinjaAPI, Swagger
from ninja.errors import AuthenticationError, HttpError, ValidationError
from ninja.operation import Operation

from calibration.api import conduct, exports, people, sessions, signals
from calibration.api.guard import REQUESTS_A_MINUTE, PersonalToken, TooManyRequests
from calibration.api.paging import DEFAULT_PAGE, MAX_PAGE
from studies.errors import InputError

NO_TOKEN = "Send the header “Authorization: Bearer TOKEN”. Make a token at /account/tokens/."
_CAUSES_SHOWN = 10

logger = logging.getLogger(__name__)


class Api(NinjaAPI):
    def get_openapi_operation_id(self, operation: Operation) -> str:
        """Generated clients name their methods by these, so they must not name our modules."""
        return operation.view_func.__name__


class Docs(Swagger):
    template = "api/docs.html"


api = Api(
    title="bciweb API",
    version="1",
    urls_namespace="api-v1",
    description="[Make a token](/account/tokens/), then choose Authorize. A token acts as you, "
    f"within your roles and sites. A page holds {DEFAULT_PAGE} rows, or up to {MAX_PAGE} with "
    f"`limit`; follow `next` for the rest. Past {REQUESTS_A_MINUTE} requests in a minute, the "
    "answer is 429.",
    auth=PersonalToken(),
    # Swagger UI's validator is on another host.
    docs=Docs({"validatorUrl": None, "defaultModelsExpandDepth": -1}),
)
for part in (people, conduct, sessions, signals, exports):
    api.add_router("", part.router)


def problem(status: int, detail: str, **headers: str) -> HttpResponse:
    return JsonResponse({"detail": detail}, status=status, headers=headers)


def _explain(request: HttpRequest, error: Any) -> HttpResponse:
    match error:
        case AuthenticationError():
            cause = NO_TOKEN if error.message == AuthenticationError().message else error.message
            return problem(401, cause, **{"WWW-Authenticate": "Bearer"})
        case TooManyRequests():
            return problem(429, str(error), **{"Retry-After": str(error.wait_s)})
        case HttpError():
            return problem(
                error.status_code, f"{error}: {error.__cause__}" if error.__cause__ else str(error)
            )
        case Http404():
            return problem(404, str(error) or "It is no longer there.")
        case ValidationError():
            return problem(422, " ".join(map(_cause, error.errors[:_CAUSES_SHOWN])))
        case InputError():
            return problem(422, str(error))
        case SuspiciousOperation():
            return problem(400, f"The request is refused. {error}")
    logger.error("%s %s failed", request.method, request.path, exc_info=error)
    return problem(500, "It failed on a fault in bciweb. The server's log has the details.")


def _cause(error: dict[str, Any]) -> str:
    # A location begins with the part of the request and our own argument's name.
    names = [str(name)[:50] for name in error["loc"] if name not in ("body", "query")]
    return f"{'.'.join(names) or 'The body'}: {error['msg']}."


for kind in (Exception, HttpError, Http404, ValidationError):
    api.add_exception_handler(kind, _explain)
