"""Log lines, as text or JSON, with no key and no signal in them."""

import json
import logging
import re
from datetime import UTC, datetime

_SECRETS = [
    re.compile(pattern)
    for pattern in (
        # A link is a key. A slash is %2F where the link is another page's `next`.
        r"((?:/|%2F)(?:s|p|join|invitation|reset|first)(?:/|%2F))[\w-]+",
        r"(bciweb_)[\w-]{32}",
        r"(Bearer )[^\s'\"]+",
        r"(\b(?:token|key|password)(?:=|['\"]: ?['\"]))[^\s&'\"]+",
        r"(://[^\s:/@]*:)[^\s@/]+(?=@)",
        # What an exception may quote: PostgreSQL's refused row, bytes, and a run of numbers.
        r"((?:DETAIL|CONTEXT): +).+",
        r"""(\bb)(?:'(?:[^'\\\n]|\\.){16,}'|"(?:[^"\\\n]|\\.){16,}")""",
        r"(\\x)[0-9a-f]{16,}",
        r"([\[(]\s*)(?:(?:-?\d[\d.e+-]*|\.\.\.)[,\s]+){4,}-?\d[\d.e+-]*",
    )
]


def hide(text: str) -> str:
    for secret in _SECRETS:
        text = secret.sub(r"\1[hidden]", text)
    return text


class Formatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        return hide(super().format(record))


class JsonFormatter(logging.Formatter):
    """One object a line. A record's extras stay out: they hold requests and tasks' arguments."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": hide(record.getMessage()),
        }
        if record.exc_info:
            entry["exception"] = hide(self.formatException(record.exc_info))
        return json.dumps(entry)
