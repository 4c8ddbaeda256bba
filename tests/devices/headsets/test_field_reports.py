"""What NeuroSky users have publicly reported going wrong with other programs."""

import socket
from contextlib import closing

import pytest
from serial.tools.list_ports_common import ListPortInfo

from bciweb import cli
from devices import thinkgear
from devices.headsets import ports
from devices.headsets.connector import ConnectorHeadset
from devices.headsets.serial_port import HeadsetModel
from devices.readers import read_recordings
from devices.wire import GapKind
from studies.errors import InputError
from tests.devices.bridge.parts import (
    BRIEF,
    Session,
    gaps_of,
    on_port,
    pieces_from,
    refusal_of,
    seconds_of,
    values_of,
)
from tests.devices.readers.app_files import mindwavelsl, raw
from tests.headsets import Connector, Module, connector_json, packet, raw_values, samples, summary

UNDOCUMENTED = packet(0xBA, 0x04) + packet(0xBC, 0x04)
SCANNING = b'{"poorSignalLevel":200,"status":"scanning"}\r'


def test_a_newer_headsets_undocumented_first_packets_are_counted_and_skipped(data):
    capture = UNDOCUMENTED + seconds_of(data, 0, 2)
    with Module(capture, speed=20) as module:
        headset = on_port(module)
        pieces = pieces_from(headset, 1024)
    assert values_of(pieces) == raw_values(seconds_of(data, 0, 2))
    assert (gaps_of(pieces), headset.link.bad_packets) == ([], 0)
    parser = thinkgear.Parser()
    parser.feed(capture)
    assert parser.unknown_rows == 2


def test_a_length_byte_is_never_taken_for_attention_and_reading_outlives_an_error(data):
    events = thinkgear.Parser().feed(UNDOCUMENTED + packet(0x90, 2, 0x04, 99, 0x04, 61))
    assert events == [thinkgear.Summary(attention=61)]
    capture = (data / "thinkgear" / "OneCheckSumFail.txt").read_bytes()
    with Module(UNDOCUMENTED + capture, speed=20) as module:
        headset = on_port(module)
        pieces = pieces_from(headset, 2536)
    assert (sum(values_of(pieces)), headset.link.bad_packets) == (106491, 1)
    assert gaps_of(pieces)[0][1] is GapKind.LOST_PACKETS


def test_the_connector_is_asked_for_raw_signal_and_no_joined_or_split_object_is_lost(data):
    capture = seconds_of(data, 0, 4)
    with Connector(connector_json(capture)) as connector:
        pieces = pieces_from(ConnectorHeadset(connector.address), 2048)
    assert connector.requests == [{"enableRawOutput": True, "format": "Json"}]
    assert (values_of(pieces), gaps_of(pieces)) == (raw_values(capture), [])


def test_no_connector_no_headset_and_off_the_head_are_told_apart_after_binary_bytes(data):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        absent = refusal_of(ConnectorHeadset(f"127.0.0.1:{not_listening.getsockname()[1]}"))
    assert "No ThinkGear Connector answers" in absent
    off_head = (data / "thinkgear" / "sample_data.txt").read_bytes()[:12000]
    with Connector(SCANNING * 2, connector_json(off_head), before=off_head) as connector:
        headset = ConnectorHeadset(connector.address, wait_s=0.7)
        scanning = refusal_of(headset)
        assert headset.link.contact is None
        session = Session(len(raw_values(off_head))).run(ConnectorHeadset(connector.address))
    assert "has found no headset" in scanning
    assert all("--serial" in message for message in (absent, scanning))
    assert (session.values, session.gaps) == (raw_values(off_head), [])
    assert "no skin contact" in session.said


def test_band_powers_are_unsigned_and_imported_sign_errors_are_flagged(data):
    [decoded] = thinkgear.Parser().feed(packet(0x83, 24, *[0x00, 0x80, 0xFF, 0x81, 0x02, 0x93] * 4))
    assert decoded.bands == (0x0080FF, 0x810293) * 4
    with pytest.raises(InputError, match=r"every 60 s.*too sparse.*12 of 72 band.*sign error"):
        read_recordings(data / "exports" / "eegIDRecord.csv")


def test_a_stream_that_stops_silently_is_kept_marked_and_reconnected(data):
    before, after = seconds_of(data, 0, 1) + samples([1, 2, 3]), seconds_of(data, 5, 7)
    with Module(before, after, speed=20) as module:
        session = Session(515 + 1024).run(on_port(module))
    assert session.values == raw_values(before + after)
    assert session.gaps == [(515, GapKind.HEADSET_DROPPED, 0)]
    assert "has sent nothing" in session.said
    assert "The headset is back" in session.said


def test_a_port_that_gives_garbage_is_given_up_on_after_every_baud_rate():
    with Module(baud=4800, speed=20) as module:
        message = refusal_of(on_port(module, waits=BRIEF))
    assert "bytes but no valid packets, at 57600, 115200, 9600, 1200 baud" in message
    assert "--model dongle" in message


def test_a_toy_headsets_speed_is_found_and_its_missing_raw_signal_explained(data):
    capture = seconds_of(data, 0, 1)
    with Module(summary() * 3, baud=9600, speed=20) as module:
        message = refusal_of(on_port(module, waits=BRIEF))
        assert module.received == b""
    assert "summaries at 9600 baud, but no raw signal" in message
    assert "--model tgam" in message
    with Module(summary() * 3, capture, baud=9600, replies={2: (57600, b"")}, speed=20) as module:
        headset = on_port(module, HeadsetModel.TGAM, BRIEF)
        assert values_of(pieces_from(headset, 512)) == raw_values(capture)
    assert (module.received, headset.link.baud) == (b"\x02", 57600)


def test_a_port_has_one_owner_who_lets_go_and_the_other_is_told_of_the_connector(data):
    capture = seconds_of(data, 0, 1)
    with Module(capture, capture, speed=20) as module:
        with closing(on_port(module)) as owner:
            owner.open()
            message = refusal_of(on_port(module))
        assert values_of(pieces_from(on_port(module), 512))[-100:] == raw_values(capture)[-100:]
    assert "is busy. Quit the ThinkGear Connector" in message


def test_ports_are_listed_with_descriptions_and_pairing_help(monkeypatch, capsys):
    paired, dongle = (ListPortInfo(name, skip_link_detection=True) for name in ("COM4", "COM7"))
    paired.description = "Serial over Bluetooth"
    dongle.vid, dongle.pid = 0x1A86, 0x7523
    monkeypatch.setattr(ports.list_ports, "comports", lambda: [dongle, paired])
    cli.main(["bridge", "--serial"])
    lines = capsys.readouterr().out.splitlines()
    assert lines[1] == "  COM4  Serial over Bluetooth"
    assert lines[2].startswith("  COM7  no description (the MindWave's dongle")
    assert lines[3] == ports.pairing_help()
    for system, word in (("win32", "Outgoing"), ("darwin", "/dev/cu."), ("linux", "rfcomm")):
        assert word in ports.pairing_help(system)


def test_dongle_commands_go_to_the_dongle_only(data):
    capture = seconds_of(data, 0, 1)
    for model in (None, HeadsetModel.MINDSET, HeadsetModel.MOBILE, HeadsetModel.TGAM):
        with Module(capture, speed=20) as module:
            pieces_from(on_port(module, model), 512)
        assert module.received == b""
    standby = packet(0xD4, 1, 0) * 3
    replies = {0xC1: (115200, packet(0xD3, 0)), 0xC2: (115200, packet(0xD0, 2, 1, 2) + capture)}
    with Module(standby, baud=115200, replies=replies, speed=20) as dongle:
        assert "Add --model dongle" in refusal_of(on_port(dongle, waits=BRIEF))
        assert dongle.received == b""
        assert values_of(pieces_from(on_port(dongle, HeadsetModel.DONGLE), 512)) == raw_values(
            capture
        )
    assert dongle.received == b"\xc1\xc2"


def test_losing_skin_contact_is_shown_and_marked_and_a_zero_esense_is_missing(data):
    lost = packet(0x02, 200, 0x04, 0, 0x05, 0)
    assert thinkgear.Parser().feed(lost) == [thinkgear.Summary(200, None, None)]
    with Module(seconds_of(data, 0, 1) + lost + samples(range(512)), speed=20) as module:
        session = Session(1024).run(on_port(module))
    contact = [value for frame in session.frames for value in frame.signal.contact]
    assert contact == [0] * 512 + [200] * 512
    assert "contact off the head" in session.screen.line
    assert "earlobe" in session.said
    assert "battery" in session.said


def test_a_csv_that_looks_empty_gives_its_samples_and_contact(data, tmp_path):
    values = raw_values(seconds_of(data, 0, 2))
    seconds = [{"poorSignalLevel": level, "eSense.attention": 40} for level in (0, 51)]
    messages = [*raw(values[:512]), seconds[0], {"blinkStrength": 80}, *raw(values[512:])]
    (tmp_path / "output.csv").write_text(mindwavelsl([*messages, seconds[1]]))
    [recording] = read_recordings(tmp_path / "output.csv")
    assert recording.signal.values[:, 0].tolist() == values
    assert recording.signal.contact.tolist() == [0] * 512 + [51] * 512
    assert (len(recording.signal.gaps), recording.warnings) == (0, ())
