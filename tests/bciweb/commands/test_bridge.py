import json
import threading

import pytest
from websockets.sync.server import serve

from bciweb import cli
from tests.headsets import Connector, Module, connector_json, raw_values, samples


def failure(*arguments):
    with pytest.raises(SystemExit) as caught:
        cli.main(["bridge", *map(str, arguments)])
    return caught.value.code


def test_a_missing_port_is_named(bciweb):
    done = bciweb("bridge", "--serial", "no-such-port", "--check", 1, "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.splitlines()[-1].startswith("bciweb bridge: There is no port no-such-port.")


def test_a_check_counts_samples_and_bad_packets_and_saves_the_bytes(data, tmp_path, capsys):
    capture, saved = (data / "thinkgear" / "OneCheckSumFail.txt").read_bytes(), tmp_path / "saved"
    with Module(capture, speed=50) as module:
        cli.main(["bridge", "--serial", module.port, "--check=1", "--json", f"--save={saved}"])
        report = json.loads(capsys.readouterr().out)
        assert "exists already" in failure("--serial", module.port, "--check=1", "--save", saved)
    assert (report["samples"], report["bad_packets"], report["baud"]) == (2536, 1, 57600)
    assert "rate_hz" in report
    assert saved.read_bytes() == capture


def test_a_check_gives_hints_for_a_headset_that_is_off_the_head(data, capsys):
    capture = (data / "thinkgear" / "sample_data.txt").read_bytes()[:20000]
    with Connector(connector_json(capture), hang_up=True) as connector:
        cli.main(["bridge", "--connector", connector.address, "--check", "60"])
    said = capsys.readouterr().out
    assert f"Samples       {len(raw_values(capture))}\n" in said
    assert "no contact in 100% of seconds. The sensor is not touching skin." in said
    assert "Contact       off the head" in said


def test_bytes_are_saved_when_nothing_decodes_and_no_file_is_left_when_none_came(tmp_path):
    with Connector(b"\x01\xff nonsense", b"", hang_up=True) as connector:
        for name in ("some", "none"):
            assert failure("--connector", connector.address, "--check=1", "--save", tmp_path / name)
    assert {f.name: f.read_bytes() for f in tmp_path.iterdir()} == {"some": b"\x01\xff nonsense"}


@pytest.mark.parametrize(
    ("code", "status", "line"),
    [("closed", 0, "The session has ended."), ("replaced", 1, "bciweb bridge: Sent away.")],
)
def test_only_the_sessions_end_is_no_failure(bciweb, code, status, line):
    def session(socket):
        socket.recv()
        socket.send(json.dumps({"type": "welcome", "next_sample": 0}))
        for message in socket:
            if isinstance(message, bytes):
                socket.send(json.dumps({"type": "error", "code": code, "message": "Sent away."}))

    with serve(session, "127.0.0.1", 0) as server, Module(samples(range(128))) as module:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.socket.getsockname()[1]}"
        done = bciweb("bridge", "--serial", module.port, "--server", url, "--code", "A")
    assert (done.returncode, line in done.stdout + done.stderr) == (status, True)
    assert "The last 128 samples (0.2 s) were left unsent." in done.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--serial port", "Add --server and --code"),
        ("--serial port --check 0", "--check takes seconds"),
        ("--serial port --check nan", "--check takes seconds"),
        ("--serial port --check 1 --code A", "--check uses no server"),
        ("--serial port --save file", "--save goes with --check"),
        ("--serial port --channels A", "--channels goes with --lsl"),
        ("--serial port --check 1 --save no/folder", "Cannot write no/folder"),
        ("--serial notes --check 1", "notes is not a serial port"),
        ("--serial --check 1", "--serial:|No ports"),
        ("--serial port --check 1 --outlet", "--outlet needs a session"),
        ("--key K --server http://127.0.0.1", "--key goes with --outlet"),
        ("--key K --outlet", "--key goes with --outlet and --server"),
        ("--key K --outlet= --server http://127.0.0.1", "--outlet takes a name"),
        ("--key K --keys space", "--keys and --server"),
        ("--serial port --check 1 --keys space", "--keys needs a session"),
        ("--serial port --check 1 --keys-from-stand-in", "goes with --keys"),
        ("--lsl name --port COM3", "--port goes with --brainflow"),
        ("--brainflow synthetic --check 1 --save file", "--save goes with --check"),
        ("--lsl name --model tgam", "--model goes with --serial"),
        ("--connector host:port --check 1", "--connector takes an address"),
    ],
)
def test_a_mistake_is_named(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes").write_text("text")
    message = failure(*arguments.split())
    assert any(words in message for words in cause.split("|"))
