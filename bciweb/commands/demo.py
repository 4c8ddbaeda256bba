import argparse
import multiprocessing
import os
import signal
import threading
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING

import django
from django.conf import settings

from bciweb import server
from bciweb.commands.reading import add_reading_options, load, reading_options
from bciweb.commands.terminal import printable
from bciweb.datadir import kept_secret
from bciweb.installation import open_database
from calibration.jobs import background
from calibration.science.decoders import PIPELINES
from calibration.science.people import Person, people_in
from studies import write_ahead
from studies.errors import InputError

if TYPE_CHECKING:
    from calibration.demo.study import Demo

HOST = "127.0.0.1"
# In the data folder, once the dashboard has its simulated sessions.
FILLED = "demo-filled"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=server.port_number, metavar="N", help="default: 8000, or any free one"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the link")
    parser.add_argument("--replay", type=Path, metavar="PATH", help="play this recording")
    parser.add_argument(
        "--speed",
        type=server.speed,
        metavar="X",
        help="the pace of the simulator or replay, from 0.1 to 1000 times real time (default: 6)",
    )
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    person = _person_to_replay(args) if args.replay else None
    port = server.port_or_any(HOST, args.port, 8000)
    open_database()
    write_ahead.empty()  # the last server may have died before it could
    from calibration.demo import study as demo
    from calibration.enrolment.links import SIMULATOR_SPEED

    password = kept_secret(settings.DATA_DIR / "demo-password", 9)
    demo.running = demo.Demo(demo.set_up(password), args.speed or SIMULATOR_SPEED)
    if person:
        _offer_replay(demo.running, person, args)
    link = f"http://{HOST}:{port}{demo.running.new_session()}"

    def ready() -> None:
        print(
            f"Participant link: {link}\n"
            f"Researcher login: http://{HOST}:{port}/admin/\n"
            f"  username: {demo.USERNAME}\n"
            f"  password: {password}\n"
            "Press Ctrl+C to stop.",
            flush=True,
        )
        if demo.running and os.environ.get("BCIWEB_DEMO_FILL") != "0":
            threading.Thread(target=demo.warm_up, daemon=True).start()
            _start_filling(demo.running)
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()

    server.serve(HOST, port, ready)


def _start_filling(demo: "Demo") -> None:
    """In a process of its own: a thread would take turns with the participant's live session."""
    if not (settings.DATA_DIR / FILLED).exists():
        filler = multiprocessing.get_context("spawn").Process(target=_fill, daemon=True)
        filler.start()
        demo.is_filling = filler.is_alive


def _fill() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server ends this process as it stops
    background.lower_priority(5)
    django.setup()
    from threadpoolctl import threadpool_limits

    from calibration.demo.fill import fill
    from studies.access import find
    from studies.models import Study

    study, parent = find(Study, slug="demo"), multiprocessing.parent_process()
    with threadpool_limits(1):
        if study and parent and fill(study, parent.is_alive):
            (settings.DATA_DIR / FILLED).touch()


def _person_to_replay(args: argparse.Namespace) -> Person:
    tasks = reading_options(args).tasks or ()
    person, *others = people_in(load(args.replay, args), PIPELINES["default"], tasks)
    try:
        person.require_a_pair()
    except InputError as error:
        raise InputError(f"Cannot replay {args.replay}: {error}.") from error
    if others:
        print(printable(f"Replaying {person.subject}, the first of {len(others) + 1} people."))
    return person


def _offer_replay(demo: "Demo", person: Person, args: argparse.Namespace) -> None:
    from calibration.models import MentalTask
    from calibration.sessions.playback_sources import replay_of

    demo.replay = replay_of(args.replay, reading_options(args), person.subject, demo.speed)
    demo.tasks = tuple(
        MentalTask(
            name=task,
            title=task[:1].upper() + task[1:],
            instructions=f"The recorded person is doing the task labelled “{task}”.",
            seconds=seconds,
        )
        for task, seconds in person.typical_trial_s().items()
    )
