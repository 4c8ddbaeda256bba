import logging
import re

_LINK = re.compile(r"/s/[\w-]+")


class Formatter(logging.Formatter):
    """A session's link is its key, so it stays out of the log."""

    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        return _LINK.sub("/s/[hidden]", super().format(record))
