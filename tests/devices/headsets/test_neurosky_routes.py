import errno

import pytest
import serial

from devices.headsets import ports
from devices.headsets.connector import ConnectorHeadset, parse_address
from devices.headsets.serial_port import HeadsetModel, SerialHeadset
from devices.wire import GapKind
from tests.devices.bridge.parts import (
    BRIEF,
    Session,
    gaps_of,
    on_port,
    pieces_from,
    refusal_of,
    values_of,
)
from tests.headsets import Connector, Module, Terminal, packet, raw_values, samples, summary

LOST, DROPPED = GapKind.LOST_PACKETS, GapKind.HEADSET_DROPPED


@pytest.mark.parametrize(
    ("count", "lost"), [(512, 0), (500, 12), (0, 512), (1024, 0), (1000, 24), (513, 511)]
)
def test_lost_samples_are_counted_from_the_cycle(count, lost):
    stream = samples([1] * 7) + summary(26) + samples([2] * count) + summary(0) + samples([3])
    with Module(stream, speed=50) as module:
        pieces = pieces_from(on_port(module), count + 8)
    assert gaps_of(pieces) == ([(7 + count, LOST, lost)] if lost else [])
    contact = [piece.contact for piece in pieces for _ in piece.values]
    assert contact == [0] * 7 + [26] * count + [0]


def test_damage_is_marked_where_it_is_and_counted_at_the_next_summary():
    broken = samples([5])[:-1] + b"\0"
    stream = summary() + samples([1] * 11) + broken + samples([2] * 500) + summary() + samples([3])
    with Module(stream, speed=50) as module:
        assert gaps_of(pieces_from(on_port(module), 512)) == [(11, LOST, 0), (511, LOST, 1)]


def test_the_short_second_of_a_real_capture_is_found(data):
    capture = (data / "thinkgear" / "baseline.bytes").read_bytes()
    with Module(capture, speed=1000) as module:
        pieces = pieces_from(on_port(module), 165093)
    assert values_of(pieces) == raw_values(capture)
    assert [lost for _, _, lost in gaps_of(pieces) if lost] == [512 - 262]


def test_a_faster_device_is_found_without_the_noise_being_counted():
    with Module(samples(range(50)), baud=115200, speed=50) as module:
        headset = on_port(module)
        pieces = pieces_from(headset, 50)
    assert (values_of(pieces), gaps_of(pieces)) == (list(range(50)), [])
    assert (headset.link.baud, headset.link.bad_packets) == (115200, 0)


def test_a_silent_port_is_named_and_let_go():
    with Terminal(b"") as terminal:
        headset = on_port(terminal, waits=BRIEF)
        with pytest.raises(ports.LinkError, match=r"is silent.*--model dongle"):
            headset.open()
        serial.Serial(terminal.port, exclusive=True).close()


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (packet(0xD1, 2, 0, 0), "found no headset"),
        (packet(0xD3, 0), "refused to connect"),
        (packet(0xD2, 3, 0, 1, 2), "lost the headset"),
        (packet(0xD4, 1, 1), "found no headset"),
    ],
)
def test_the_dongles_failures_are_explained(reply, cause):
    with Module(baud=115200, replies={0xC2: (115200, reply)}) as dongle:
        assert cause in refusal_of(on_port(dongle, HeadsetModel.DONGLE, BRIEF))


def test_a_tgam_that_stays_slow_is_explained():
    with Module(summary() * 2, baud=9600, speed=20) as module:
        assert "ignored the command" in refusal_of(on_port(module, HeadsetModel.TGAM, BRIEF))


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (serial.SerialException(errno.EACCES, "denied"), "no permission"),
        (serial.SerialException(errno.EBUSY, "busy"), "is busy"),
        (serial.SerialException(f"open 'COM4': {PermissionError(13, 'denied')!r}"), "is busy"),
        (serial.SerialException(f"open 'COM4': {FileNotFoundError(2, 'no')!r}"), "no port COM4"),
        (serial.SerialException(errno.EHOSTDOWN, "down"), "on, paired and in range"),
    ],
)
def test_each_systems_errors_are_told_apart(error, cause):
    assert cause in str(ports.explain("COM4", error))


def test_an_unplugged_headset_is_waited_for(tmp_path):
    port = tmp_path / "port"
    first = Module(samples(range(128))).__enter__()
    port.symlink_to(first.port)

    class Unplugging(Session):
        def pump(self):
            if self.frames and port.is_symlink() and str(port.readlink()) == first.port:
                port.unlink()
                first.__exit__()
            elif "There is no port" in self.said and not port.is_symlink():
                port.symlink_to(second.port)
            super().pump()

    with Module(samples(range(128, 256))) as second:
        session = Unplugging(256).run(SerialHeadset(str(port)))
    assert (session.values, session.gaps) == (list(range(256)), [(128, DROPPED, 0)])
    assert "has closed" in session.said


def test_the_connectors_floats_are_rounded_and_its_nonsense_is_a_gap():
    stream = (
        b'{"isAuthorized":true}\r{"rawEeg":-12.0}\r\n{"rawEeg":7.6}{"blinkStrength":50}\r'
        b'{"rawEeg":NaN}\r{"rawEeg":"1"}\r{"rawEeg":1e9}\r{"rawE\r{"rawEeg":3}\r'
        b'{"poorSignalLevel":200,"status":"scanning"}\r{"rawEeg":4}\r'
    )
    with Connector(stream, size=3) as connector:
        headset = ConnectorHeadset(connector.address)
        pieces = pieces_from(headset, 4)
    assert values_of(pieces) == [-12, 8, 3, 4]
    assert gaps_of(pieces) == [(2, LOST, 0), (3, DROPPED, 0)]
    assert (headset.link.bad_packets, pieces[-1].contact) == (4, 0)


@pytest.mark.parametrize(
    ("stream", "cause"),
    [
        (b"", "is silent"),
        (b"hello\r\n", "no ThinkGear JSON"),
        (b'{"poorSignalLevel":0}\r', "no raw"),
    ],
)
def test_a_connector_without_samples_is_explained(stream, cause):
    with Connector(stream) as connector:
        assert cause in refusal_of(ConnectorHeadset(connector.address, wait_s=0.4))


def test_a_connector_that_hangs_up_is_called_again():
    with Connector(b'{"rawEeg":1}\r', b'{"rawEeg":2}\r', hang_up=True) as connector:
        session = Session(2).run(ConnectorHeadset(connector.address))
    assert (session.values, session.gaps) == ([1, 2], [(1, DROPPED, 0)])


def test_a_connectors_port_may_be_left_out():
    assert parse_address("localhost") == ("localhost", 13854)
    assert parse_address("[::1]:99") == ("::1", 99)
