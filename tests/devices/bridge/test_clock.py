from devices.bridge.clock import ServerClock


def test_the_clock_follows_at_once_when_the_computer_wakes_from_sleep():
    clock = ServerClock()
    for local_ms, ahead_ms in ((0, 1000), (500, 1000), (1000, 61_000)):
        clock.note(local_ms, local_ms + ahead_ms + 5, local_ms + 10)
        assert clock.of(local_ms) == local_ms + ahead_ms


def test_a_slow_answer_never_makes_the_servers_latest_time_too_early():
    clock = ServerClock()
    assert clock.latest(0) == float("inf")
    clock.note(0, 60_005, 8000)  # a minute ahead, with 5 ms there and nearly 8 s back
    assert clock.latest(8000) == 68_005
