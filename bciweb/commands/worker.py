import argparse
import os
import socket
import sys
from importlib import import_module

from django.conf import settings
from django.db import connections

from bciweb.installation import open_database
from studies.errors import InputError

PROCESSES = {"live": 2, "analysis": 1}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("queue", choices=PROCESSES, help="sessions' steps, or long jobs")
    parser.add_argument(
        "--processes", type=int, metavar="N", help="default: 2 for live, 1 for analysis"
    )


def run(args: argparse.Namespace) -> None:
    if not settings.MULTI_SITE:
        raise InputError(
            "Set DATABASE_URL and REDIS_URL. Without them, `bciweb serve` runs its own workers."
        )
    if args.processes is not None and not 1 <= args.processes <= 256:
        raise InputError("--processes takes a number from 1 to 256.")
    open_database()
    from celery.signals import worker_ready

    from bciweb.celery import app

    if args.queue == "live":
        import_module(
            "calibration.science.decoders.estimators"
        )  # so that the first fit does not wait
    connections.close_all()  # a forked process must not share one
    os.environ.setdefault("CELERY_SKIP_CHECKS", "1")
    worker_ready.connect(
        lambda **_: print(f"Working on the {args.queue} queue", flush=True), weak=False
    )
    worker = app.Worker(
        hostname=f"{args.queue}-{os.getpid()}@{socket.gethostname()}",
        queues=[args.queue],
        concurrency=args.processes or PROCESSES[args.queue],
        # Only a forked process inherits Django as it is set up here, and only Linux forks safely.
        pool_cls="prefork" if sys.platform == "linux" else "threads",
        quiet=True,
        redirect_stdouts=False,
        without_heartbeat=True,
        without_mingle=True,
        without_gossip=True,
    )
    worker.start()
    raise SystemExit(worker.exitcode)
