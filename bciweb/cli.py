"""The `bciweb` command: our own commands, and Django's behind them."""

import argparse
import io
import os
import sys
from importlib import import_module, metadata

from bciweb import collector
from studies.errors import InputError

# Each is a module of bciweb.commands with `configure` and `run`. They are not management
# commands, so that those that need no database start without Django or a data folder.
COMMANDS = {
    "demo": "Serve a demo study on this computer.",
    "switch": "Run your own switch on this computer, with no study or login.",
    "serve": "Serve a real study.",
    "bridge": "Stream a headset into a session.",
    "inspect": "Show what a file or folder of recordings holds.",
    "import_recordings": "Store recordings in a study.",
    "export_study": "Write a study out as BIDS or CSV.",
    "backup": "Write all of this installation's data to one file.",
    "restore": "Load a backup, into SQLite or PostgreSQL.",
    "worker": "Run a Celery worker of the multi-site setup.",
    "analyze": "Run an analysis on recordings.",
}


def main(argv: list[str] | None = None) -> None:
    name, *rest = (sys.argv[1:] if argv is None else argv) or ["--help"]
    collector.relax()
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bciweb.settings")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name may have letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if name in COMMANDS:
            _run(name, rest)
        elif name in ("-h", "--help"):
            print(_overview())
        elif name == "--version":
            print(metadata.version("bciweb"))
        else:
            from django.core.management import execute_from_command_line

            execute_from_command_line(["bciweb", name, *rest])
    except InputError as error:
        sys.exit(f"bciweb {name}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        # The reader has gone, as `head` does. Keep the flush at exit from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)


def _run(name: str, arguments: list[str]) -> None:
    command = import_module(f"bciweb.commands.{name}")
    parser = argparse.ArgumentParser(f"bciweb {name}", description=COMMANDS[name])
    command.configure(parser)
    command.run(parser.parse_args(arguments))


def _overview() -> str:
    rows = "\n".join(f"  {name:<19}{job}" for name, job in COMMANDS.items())
    return (
        f"usage: bciweb COMMAND [options]\n\n{rows}\n\n"
        "`bciweb COMMAND --help` lists a command's options.\n"
        "`bciweb help` lists Django's commands, such as createsuperuser, which work too."
    )
