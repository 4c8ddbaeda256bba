import secrets
import time

import pytest
from websockets.exceptions import InvalidStatus
from websockets.frames import Frame, Opcode

from tests.servers import Server
from tests.sockets import code_for, frame, opened, page_socket, sender_socket


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def link(server):
    return server.new_session()


def stored(server, link):
    return [value for (value,) in server.inside("samples", link=link)]


def acknowledged(sender, data):
    sender.socket.send(data)
    return sender.hear("ack")["next_sample"]


def test_what_was_acknowledged_outlives_a_killed_server_and_repeats_are_dropped(server, link):
    with sender_socket(server, "survivor", code_for(server, link)) as sender:
        assert acknowledged(sender, frame(0, [1, 2, 3])) == 3
        server.kill()
    server.start()
    with sender_socket(server, "survivor") as sender:
        assert sender.welcome["next_sample"] == 3
        assert acknowledged(sender, frame(0, [1, 2, 3])) == 3
        assert acknowledged(sender, frame(3, [-4])) == 4
    assert stored(server, link) == [1, 2, 3, -4]


def test_a_socket_that_closes_before_its_answer_is_no_error(server, link):
    secret = secrets.token_hex(16)
    last = [Frame(Opcode.TEXT, b'{"type": "ping", "sent_ms": 1}'), Frame(Opcode.CLOSE, b"")]
    with sender_socket(server, secret, code_for(server, link)) as sender:
        # In one write, so that the server is closing by the time it answers.
        sender.socket.socket.sendall(b"".join(each.serialize(mask=True) for each in last))
    with sender_socket(server, secret) as sender:
        assert acknowledged(sender, frame(0, [1])) == 1
    time.sleep(1.5)  # time for a failed consumer to reach the log
    assert "Traceback" not in server.running.output


def test_bad_input_gets_its_cause_and_harms_nothing(server, link):
    secret = secrets.token_hex(16)
    with sender_socket(server, secret, code_for(server, link)) as sender:
        acknowledged(sender, frame(0, [1, 2]))
    for data, code, cause in [
        (b"hello", "bad_frame", "shorter than"),
        (b"XX" + frame(2, [3])[2:], "bad_frame", "does not begin"),
        (frame(2, [3, 4])[:-1], "bad_frame", "promises 36 bytes"),
        (frame(2, [3]) + bytes(2_000_000), "frame_too_large", "over the 524288"),
        (frame(9, [3]), "out_of_order", "the next one is 2"),
        (frame(1, [3, 4]), "out_of_order", "the next one is 2"),
        ("[" * 5000, "bad_message", "JSON object"),
        ('{"type": "ping", "sent_ms": NaN}', "bad_message", "sent_ms"),
    ]:
        with sender_socket(server, secret) as sender:
            sender.socket.send(data)
            error = sender.hear()
            assert (error["code"], cause in error["message"]) == (code, True)
    assert stored(server, link) == [1, 2]


def test_a_second_sender_takes_over_and_the_first_is_never_mixed_in(server, link):
    with sender_socket(server, "first", code_for(server, link)) as first:
        acknowledged(first, frame(0, [1]))
        with sender_socket(server, "second", code_for(server, link)) as second:
            first.socket.send(frame(1, [666]))
            assert first.hear()["code"] == "replaced"
            acknowledged(second, frame(1, [2]))
    with sender_socket(server, "first") as again:
        assert again.welcome["code"] == "replaced"
    assert stored(server, link) == [1, 2]
    assert server.inside("record", link=link)["gaps"] == [{"at": 1, "kind": 3, "lost": 0}]


def test_once_started_a_session_refuses_another_kind_of_stream(server, link):
    with page_socket(server, link) as page, sender_socket(server, "neurosky", page.code()) as old:
        page.say("start")
        with sender_socket(server, "muse", page.code(), rate_hz=256) as other:
            assert other.welcome["code"] == "other_stream"
        assert acknowledged(old, frame(0, [1])) == 1


def test_a_code_works_once_and_guesses_are_throttled(tmp_path):
    with Server(tmp_path) as server:
        server.inside("agree", link=server.link)
        code = code_for(server, server.link)
        answers = []
        for number, guess in enumerate([code.lower(), code, *["AAAA-AAAA"] * 10]):
            with sender_socket(server, str(number), guess) as sender:
                answers.append(sender.welcome.get("code"))
        assert answers == [None, *["bad_code"] * 10, "throttled"]
        with sender_socket(server, "0") as seated:
            assert seated.welcome["type"] == "welcome"


def test_a_wrong_link_opens_no_socket(server):
    with page_socket(server, "/s/wrong/") as page:
        assert page.hear("state")["code"] == "bad_link"


def test_a_page_of_another_site_cannot_connect(server):
    with pytest.raises(InvalidStatus), opened(server, "/ws/session/", origin="http://localhost:1"):
        pass
