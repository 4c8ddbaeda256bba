import argparse
from functools import partial

from devices.bridge.relay import relay
from devices.bridge.uplink import Uplink
from devices.sources.serial_port import SerialHeadset


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--serial", metavar="PORT", required=True, help="the headset's port")
    parser.add_argument("--server", metavar="URL", required=True)
    parser.add_argument("--code", required=True, help="from the session's page")


def run(args: argparse.Namespace) -> None:
    relay(SerialHeadset(args.serial), Uplink(args.server), args.code, partial(print, flush=True))
