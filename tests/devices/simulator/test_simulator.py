import numpy as np
from scipy.signal import welch

from devices.simulator import population


def test_the_same_request_gives_the_same_samples():
    first, again = (population.draw(3).perform("song", 10, 45).values for _ in range(2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, population.draw(3).perform("song", 10, 60).values)


def test_the_spectrum_falls_and_shows_alpha_and_hum():
    people = [population.draw(seed).perform(None, 60, 0).values[:, 0] for seed in range(20)]
    hz, power = welch(np.array(people, float), 512, nperseg=1024, average="median")
    mean = np.log10(power).mean(axis=0)

    def at(frequency):
        return mean[np.argmin(abs(hz - frequency))]

    assert at(3) > at(20) > at(40) > at(150)
    assert at(10) > (at(7) + at(14)) / 2 + 0.1
    # Each person has one of the two mains frequencies, so a mean over people would halve the peak.
    hum = power[:, np.isin(hz, [50, 59.5])].max(axis=1) / power[:, hz == 55][:, 0]
    assert np.log10(hum).mean() > 0.25


def test_some_people_have_no_task_effect_at_all():
    people = [population.draw(seed) for seed in range(200)]
    same = [
        np.array_equal(p.perform("color", 1, 0).values, p.perform("breathing", 1, 0).values)
        for p in people
    ]
    assert 0.08 < np.mean(same) < 0.25
