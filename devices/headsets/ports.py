"""This computer's serial ports: which there are, and why one will not open."""

import errno
import sys

from serial.tools import list_ports

from devices.headsets.headset import LinkError

if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    # pyserial lets termios's errors through when a port vanishes.
    PORT_ERRORS = (OSError, ValueError, termios.error)

_DONGLE_IDS = {(0x1A86, 0x7523), (0x1A86, 0x5523), (0x4348, 0x5523)}
_PAIRING = {
    "win32": (
        "Pair the headset in Settings > Bluetooth (PIN 0000). Of the two COM ports that appear, "
        "use the one that More Bluetooth settings > COM Ports calls Outgoing."
    ),
    "darwin": (
        "Pair the headset in System Settings > Bluetooth (PIN 0000), and use its /dev/cu. port. "
        "If none appears, forget the headset and pair it again."
    ),
    "linux": (
        "Pair the headset with bluetoothctl (PIN 0000). `sudo rfcomm bind 0 ADDRESS` then makes "
        "/dev/rfcomm0. A dongle or USB adapter appears as /dev/ttyUSB0."
    ),
}


def available() -> dict[str, str]:
    """Each port's description, by its name."""
    found = {}
    for port in sorted(list_ports.comports(), key=lambda port: port.device):
        description = "no description" if port.description in ("", "n/a") else port.description
        if (port.vid, port.pid) in _DONGLE_IDS:
            description += " (the MindWave's dongle has this chip; for it, add --model dongle)"
        found[port.device] = description
    return found


def pairing_help(platform: str = sys.platform) -> str:
    return _PAIRING.get(platform, _PAIRING["linux"])


def explain(port: str, error: Exception) -> LinkError:
    # On Windows pyserial gives no errno, and "access denied" there means that the port is in use.
    number, text = getattr(error, "errno", None), str(error)
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in text:
        return LinkError(
            f"The port {port} is busy. Quit the ThinkGear Connector, another bridge or the browser "
            "tab that has it open. To leave the Connector running, use --connector."
        )
    if number in (errno.ENOENT, errno.ENOTDIR) or "FileNotFoundError(" in text:
        return LinkError(
            f"There is no port {port}. `bciweb bridge --serial` lists the ports, with pairing help."
        )
    if number in (errno.EACCES, errno.EPERM):
        return LinkError(
            f"You have no permission to open {port}. On Linux, join the group that owns it "
            "(`sudo usermod -aG dialout $USER`) and log in again."
        )
    if number == errno.EISDIR or "Inappropriate ioctl" in text:
        return LinkError(
            f"{port} is not a serial port. For a saved capture, use `bciweb inspect {port}`."
        )
    return LinkError(f"Cannot open {port}. Is the headset on, paired and in range? ({text})")
