import logging
import re

# A slash is %2F where the link is another page's `next`.
_LINK = re.compile(r"((?:/|%2F)(?:s|p|join|invitation|reset|first)(?:/|%2F))[\w-]+")
_API_TOKEN = re.compile(r"(bciweb_)[\w-]{32}")


class Formatter(logging.Formatter):
    """A link is a key, so it stays out of the log."""

    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        return _API_TOKEN.sub(r"\1[hidden]", _LINK.sub(r"\1[hidden]", super().format(record)))
