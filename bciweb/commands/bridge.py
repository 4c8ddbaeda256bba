import argparse
import json
import signal
import sys
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import asdict, fields
from pathlib import Path

from bciweb.commands.terminal import printable
from calibration.science.compact import Compactor
from devices.bridge import keys
from devices.bridge.check import Report, check
from devices.bridge.decisions import Listener
from devices.bridge.meter import contact_in_words
from devices.bridge.outlet import DEFAULT_NAME, MarkerOutlet
from devices.bridge.relay import relay
from devices.bridge.saving import saving
from devices.bridge.status import Display
from devices.bridge.uplink import Uplink
from devices.headsets import brainflow_boards, lsl, ports
from devices.headsets.brainflow import BrainFlowHeadset, Whereabouts
from devices.headsets.connector import DEFAULT_ADDRESS, ConnectorHeadset
from devices.headsets.headset import Headset, Tap
from devices.headsets.serial_port import HeadsetModel, SerialHeadset
from studies.errors import InputError

LONGEST_CHECK_S = 24 * 3600


def configure(parser: argparse.ArgumentParser) -> None:
    route = parser.add_mutually_exclusive_group(required=True)
    route.add_argument(
        "--serial", metavar="PORT", nargs="?", const="", help="a NeuroSky's port; alone, list ports"
    )
    route.add_argument(
        "--connector",
        metavar="HOST:PORT",
        nargs="?",
        const=DEFAULT_ADDRESS,
        help=f"the ThinkGear Connector (default: {DEFAULT_ADDRESS})",
    )
    route.add_argument(
        "--lsl", metavar="NAME", nargs="?", const="", help="an LSL stream; alone, list streams"
    )
    route.add_argument(
        "--brainflow",
        metavar="BOARD",
        nargs="?",
        const="",
        help="a BrainFlow board; alone, list boards",
    )
    route.add_argument(
        "--key", help="with --outlet or --keys, and no headset: from the session's page"
    )
    parser.add_argument(
        "--outlet",
        metavar="NAME",
        nargs="?",
        const=DEFAULT_NAME,
        help=f"offer the switch's decisions as LSL markers (default: {DEFAULT_NAME})",
    )
    keys.add_arguments(parser)
    parser.add_argument(
        "--model",
        choices=[model.value for model in HeadsetModel],
        help="with --serial; only dongle (the white MindWave) and tgam are sent commands",
    )
    parser.add_argument(
        "--channels", metavar="A,B", help="with --lsl or --brainflow: send only these"
    )
    board = parser.add_argument_group("with --brainflow")
    board.add_argument("--port", help="the board's serial port, or a network board's port number")
    board.add_argument("--address", help="its Bluetooth or network address")
    board.add_argument("--device", help="its serial number or name, if several are near")
    board.add_argument("--file", help="for playback: a file that BrainFlow wrote")
    board.add_argument(
        "--from-board", metavar="BOARD", help="for playback and streaming: the signal's own board"
    )
    parser.add_argument("--server", metavar="URL", help="from the session's page")
    parser.add_argument("--code", help="from the session's page")
    parser.add_argument(
        "--check", metavar="SECONDS", type=float, help="test the link, with no server"
    )
    parser.add_argument("--json", action="store_true", help="print a check or a list as JSON")
    parser.add_argument(
        "--save", metavar="FILE", type=Path, help="with --check: keep the bytes received"
    )


def run(args: argparse.Namespace) -> None:
    _require_sense(args)
    if args.key is not None:
        _listen(args)
    elif "" in (args.serial, args.lsl, args.brainflow):
        _list(args)
    elif args.check is not None:
        _check(args)
    else:
        _stream(args)


def _require_sense(args: argparse.Namespace) -> None:
    checking = args.check is not None
    if args.model and args.serial is None:
        raise InputError("--model goes with --serial only.")
    if args.channels and args.lsl is None and args.brainflow is None:
        raise InputError("--channels goes with --lsl or --brainflow only.")
    for option, value in asdict(_whereabouts(args)).items():
        if value is not None and args.brainflow is None:
            raise InputError(f"--{option.replace('_', '-')} goes with --brainflow only.")
    if checking and not 0 < args.check <= LONGEST_CHECK_S:
        raise InputError(f"--check takes seconds, above 0 and up to {LONGEST_CHECK_S}.")
    if checking and (args.server or args.code):
        raise InputError("--check uses no server. Leave out either it, or --server and --code.")
    if checking and args.outlet is not None:
        raise InputError("--outlet needs a session, and --check uses none.")
    if checking and args.keys is not None:
        raise InputError("--keys needs a session, and --check uses none.")
    if args.keys_from_stand_in and args.keys is None:
        raise InputError("--keys-from-stand-in goes with --keys.")
    has_use = args.outlet is not None or args.keys is not None
    if args.key is not None and (not has_use or not args.server or args.code or args.json):
        raise InputError(
            "--key goes with --outlet and --server, or --keys and --server, and with nothing else."
        )
    if args.save and (not checking or args.lsl is not None or args.brainflow is not None):
        raise InputError("--save goes with --check, and with --serial or --connector.")


def _headset(args: argparse.Namespace, tap: Tap | None = None) -> Headset:
    if args.serial:
        return SerialHeadset(args.serial, HeadsetModel(args.model) if args.model else None, tap)
    channels = [name for given in (args.channels or "").split(",") if (name := given.strip())]
    if args.lsl:
        return lsl.LslHeadset(args.lsl, channels)
    if args.brainflow:
        return BrainFlowHeadset(args.brainflow, _whereabouts(args), channels)
    return ConnectorHeadset(args.connector, tap)


def _whereabouts(args: argparse.Namespace) -> Whereabouts:
    return Whereabouts(*(getattr(args, option.name) for option in fields(Whereabouts)))


def _list(args: argparse.Namespace) -> None:
    if args.serial is not None:
        flag, things, advice = "--serial", "ports", ports.pairing_help()
        found = list(ports.available().items())
    elif args.brainflow is not None:
        flag, things, found, advice = "--brainflow", "boards", brainflow_boards.available(), ""
    else:
        flag, things, found = "--lsl", "streams", lsl.available()
        advice = "" if found else lsl.NO_STREAM_HELP
    width = max((len(name) for name, _ in found), default=0)
    rows = [printable(f"  {name:<{width}}  {description}") for name, description in found]
    title = f"Put one of these {things} after {flag}:" if found else f"No {things} were found."
    text = "\n".join([title, *rows, advice]).rstrip()
    if args.server or args.code or args.check:
        raise InputError(text)
    listed = [{"name": name, "description": description} for name, description in found]
    print(json.dumps({things: listed}) if args.json else text)


def _stream(args: argparse.Namespace) -> None:
    if not (args.server and args.code):
        raise InputError(
            "Add --server and --code from the session's page, or test the link with --check 10."
        )
    if args.json:
        raise InputError("--json goes with --check.")
    headset, uplink = _headset(args), Uplink(args.server, Compactor)
    outlet = None if args.outlet is None else MarkerOutlet(args.outlet)
    # Being asked to end is treated like Ctrl+C, so that what is left still gets sent.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Display() as display, ExitStack() as running:
        presser = keys.from_arguments(args, display.tell)

        def joined() -> None:
            if outlet:
                listener = Listener(args.server, {"sender": uplink.secret}, display.tell)
                running.enter_context(outlet.forwarding(listener, display.tell))
            if presser:
                presser.pause_from_terminal()
                proof = {"sender": uplink.secret}
                running.enter_context(presser.forwarding(args.server, lambda: proof))

        display.tell("Looking for the headset...")
        relay(headset, uplink, args.code, display, joined=joined)


def _listen(args: argparse.Namespace) -> None:
    def listener() -> Listener:
        return Listener(args.server, {"key": args.key}, _progress)

    presser = keys.from_arguments(args, _progress)
    outlet = None if args.outlet is None else MarkerOutlet(args.outlet)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        if presser:
            presser.pause_from_terminal()
            with outlet.forwarding(listener(), _progress) if outlet else nullcontext():
                presser.forward(listener())
        elif outlet:
            outlet.forward(listener())
        _progress("The session has ended.")


def _check(args: argparse.Namespace) -> None:
    with saving(args.save, _progress) if args.save else nullcontext() as tap:
        headset = _headset(args, tap)
        _progress(f"Looking for the headset, to listen for {args.check:g} s...")
        report = check(headset, args.check)
    print(json.dumps(asdict(report)) if args.json else _in_words(report))


def _progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _in_words(report: Report) -> str:
    rate = "too few arrivals to measure" if report.rate_hz is None else f"{report.rate_hz:g} Hz"
    clean = "no flag" if report.seconds_assessed else "not one whole second to assess"
    rows = [
        ("Device", report.device + (f", {report.baud} baud" if report.baud else "")),
        ("Channels", f"{', '.join(report.channels)} ({report.unit})"),
        ("Samples", report.samples),
        ("Rate", f"{rate} (nominally {report.nominal_rate_hz:g} Hz)"),
        ("Bad packets", report.bad_packets),
        ("Lost samples", f"{report.lost_samples} (gaps: {report.gaps})"),
        ("Contact", contact_in_words(report.contact)),
        *([] if report.quality else [("Quality", clean)]),
        *(
            ("Quality", f"{name.replace('_', ' ')} in {found.share:.0%} of seconds. {found.hint}")
            for name, found in report.quality.items()
        ),
        *(("Warning", warning) for warning in report.warnings),
    ]
    return "\n".join(f"{label:<14}{value}" for label, value in rows)
