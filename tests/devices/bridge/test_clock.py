from devices.bridge.clock import ServerClock


def test_the_clock_follows_at_once_when_the_computer_wakes_from_sleep():
    clock = ServerClock()
    for local_ms, ahead_ms in ((0, 1000), (500, 1000), (1000, 61_000)):
        clock.note(local_ms, local_ms + ahead_ms + 5, local_ms + 10)
        assert clock.of(local_ms) == local_ms + ahead_ms
