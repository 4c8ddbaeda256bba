import numpy as np
import pytest

from devices import quality
from devices.quality import Flag
from devices.readers import ReadOptions, read_recordings
from devices.signal import NEUROSKY, Layout


def each_second(signal, wanted=lambda contact: True):
    size = signal.layout.samples_in(1)
    parts = (signal.cut(at, at + size) for at in range(0, len(signal) - size, size))
    return [quality.assess(p.values, p.layout) for p in parts if wanted(p.contact)]


def share(flags, flag):
    return np.mean([bool(found & flag) for found in flags])


@pytest.fixture(scope="module")
def baseline(data):
    return read_recordings(data / "thinkgear" / "baseline.bytes")[0].signal


def test_a_headset_on_the_table_reads_as_off_the_head_from_its_raw_signal_alone(data):
    (recording,) = read_recordings(data / "thinkgear" / "sample_data.txt")
    assert share(each_second(recording.signal), Flag.NO_CONTACT) > 0.9


def test_the_worn_stretches_read_as_usable(baseline):
    worn = each_second(baseline, lambda contact: not contact.any())
    assert len(worn) > 300
    assert share(worn, quality.UNUSABLE | Flag.HUM_50 | Flag.HUM_60) < 0.01


def test_blinks_are_found_in_the_raw_signal_though_no_headset_reports_them(baseline):
    worn = each_second(baseline, lambda contact: not contact.any())
    # People blink some 5 to 25 times a minute.
    assert 5 / 60 < share(worn, Flag.BLINK) < 25 / 60


def test_strong_hum_on_a_worn_unfiltered_headset_is_hum_and_not_lost_contact(data):
    recordings = read_recordings(data / "forehead", ReadOptions(rate_hz=250))
    flags = [f for r in recordings for span in r.trials for f in each_second(r.trial_signal(span))]
    assert share(flags, Flag.HUM_50) > 0.95
    assert share(flags, quality.UNUSABLE | Flag.HUM_60) == 0


def spoiled(fault, eeg, time):
    noise = np.random.default_rng(0).normal(size=len(time))
    return {
        Flag(0): eeg,
        Flag.FLAT: eeg * 0 + 3,
        Flag.NO_CONTACT: np.clip(eeg * 100, -300, 300),
        Flag.CLIPPING: np.minimum(eeg, np.quantile(eeg, 0.93)),
        Flag.HUM_50: eeg + 20 * np.sin(2 * np.pi * 49.8 * time),
        Flag.HUM_60: eeg + 20 * np.sin(2 * np.pi * 60 * time),
        Flag.BLINK: eeg + 100 * np.exp(-0.5 * ((time - 0.5) / 0.07) ** 2),
        Flag.MUSCLE: eeg + 8 * np.diff(noise, prepend=0) * len(time) / 100,
    }[fault]


@pytest.mark.parametrize("rate_hz", [250, 256, 512, 1000])
@pytest.mark.parametrize("fault", [Flag(0), *Flag])
def test_each_fault_gets_its_own_flag_at_any_rate_and_offset(fault, rate_hz):
    time = np.arange(rate_hz) / rate_hz
    eeg = sum(4 * np.sin(2 * np.pi * hz * time + hz) for hz in (4.3, 10.1, 17.7))
    samples = spoiled(fault, eeg, time)[:, None] + 5000
    assert quality.assess(samples, Layout(rate_hz, ("Fp1",), "uV")) == fault
    assert not fault or quality.HINTS[fault]


def test_one_dead_electrode_of_many_does_not_make_the_signal_unusable(baseline):
    live = baseline.values[60_000:60_512]
    layout = Layout(NEUROSKY.rate_hz, ("a", "b", "c"), "counts")
    assert not quality.assess(np.hstack([live, live, live * 0]), layout) & quality.UNUSABLE
    assert quality.assess(np.hstack([live, live * 0, live * 0]), layout) == Flag.FLAT
