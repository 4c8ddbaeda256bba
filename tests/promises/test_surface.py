from tests.promises import surface


def test_all_that_was_promised_is_still_there_and_all_that_is_there_is_promised():
    current, promised = surface.current(), surface.promised()
    assert sorted(promised - current) == [], "programs rely on these"
    assert sorted(current - promised) == [], "record these: python -m tests.promises.surface"
