import argparse
import os
import threading
import webbrowser
from contextlib import ExitStack
from pathlib import Path

from django.conf import settings
from filelock import FileLock, Timeout

from bciweb import server
from bciweb.datadir import data_dir
from bciweb.installation import open_database
from devices.bridge import keys
from studies import write_ahead
from studies.errors import InputError

HOST = "127.0.0.1"
# Not a study's port. A browser keeps a page's phrases and pace by its port, so it is a fixed one.
PORT = 8400
FOLDER = "own-switch"
# These lead to a study's database, or would let other computers in.
STUDY_VARIABLES = (
    *("DATABASE_URL", "REDIS_URL", "BCIWEB_URL", "BCIWEB_PROXIES"),
    *("BCIWEB_SECRET_KEY", "BCIWEB_DEBUG"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=server.port_number, metavar="N", help=f"default: {PORT}, or any free one"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the link")
    keys.add_arguments(parser)
    parser.add_argument(
        "--speed",
        type=server.speed,
        metavar="X",
        help="the simulated person's pace, from 0.1 to 1000 times real time (default: 6)",
    )


def run(args: argparse.Namespace) -> None:
    presser = keys.from_arguments(args, _tell)
    with ExitStack() as stack:
        folder = _move_to_own_folder()
        try:
            stack.enter_context(FileLock(folder / "running.lock", timeout=0))
        except Timeout:
            raise InputError("It is already running. Use that one, or stop it first.") from None
        port = server.port_or_any(HOST, args.port, PORT)
        _serve_own_pages_only()
        open_database()
        write_ahead.empty()  # the last server may have died before it could
        from calibration.demo import personal
        from calibration.enrolment.links import SIMULATOR_SPEED

        personal.set_up()
        personal.running = own = personal.Personal(args.speed or SIMULATOR_SPEED, presser)
        link = f"http://{HOST}:{port}/"

        def ready() -> None:
            print(f"Your switch: {link}\nData: {folder}\nPress Ctrl+C to stop.", flush=True)
            if presser:
                stack.enter_context(presser.forwarding(link, own.proof))
                presser.pause_from_terminal()
            if not args.no_browser:
                threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()

        server.serve(HOST, port, ready)


def _move_to_own_folder() -> Path:
    """Before the settings are read, so that this process never opens a study's database."""
    assert not settings.configured
    os.environ["BCIWEB_DATA_DIR"] = str(data_dir() / FOLDER)
    for name in STUDY_VARIABLES:
        os.environ.pop(name, None)
    return data_dir()


def _serve_own_pages_only() -> None:
    """No setting or variable does this, so `bciweb serve` cannot be made to."""
    after = settings.MIDDLEWARE.index("calibration.participant.language.middleware") + 1
    settings.MIDDLEWARE.insert(after, "calibration.participant.personal.middleware")
    settings.ROOT_URLCONF = "calibration.participant.personal"
    # Cookies are shared by all ports, and a researcher may be logged in on another.
    settings.SESSION_COOKIE_NAME, settings.CSRF_COOKIE_NAME = "own-session", "own-csrf"


def _tell(news: str) -> None:
    """The key presser's news can be that the terminal has paused it, which the page shows."""
    from calibration.demo import personal

    print(news, flush=True)
    if personal.running:
        personal.running.refresh_page()
