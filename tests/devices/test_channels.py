import mne
import numpy as np
import pytest

from devices.channels import eeg_among, is_marker, why_not_eeg
from devices.readers import read_recordings

EEG = """EEG|EEG Fpz-Cz|C3..|EEG.AF3|RAW_TP9|raw_data|rawEeg|O1 Value|EXG Channel 0|ch5|Channel 1
|T3|Fp1 (uV)|EEG FP1-REF|left|Temporal left|raw sample|Стимул"""
OTHERS = """COUNTER|EEG.Counter|Sample Index|id|lsl_ts|TIME_STAMP_ms|Marker_timestamp|GYROX|AccX
|Accelerometer Y|X Value|Battery Level|CQ_AF3|EQ.T7|EEG.RawCq|O1 Quality|HSI_TP9|attention
|Alpha_TP9|POW.AF3.Theta|Right AUX|AUX_RIGHT|AUX1|EOG left|HEOG|EOGL|EEG EKG1-REF|EMG chin
|Validation Indicator|poorSignalLevel|MarkerIndex|label"""
MARKERS = "MARKER|Marker0|stim|STI 014|Status|TRG|Marker Channel|MarkerValueInt|MARKER_HARDWARE"
NOISE = np.random.default_rng(0).normal(0, 20, 1000)
STEPS = np.arange(1000)


def names(text):
    return [name.strip() for name in text.split("|")]


def test_names_tell_eeg_from_the_rest_whatever_type_is_stated():
    assert [name for name in names(EEG) if why_not_eeg(name)] == []
    assert [n for n in names(f"{OTHERS}|{MARKERS}") if not why_not_eeg(n, "EEG")] == []
    assert list(filter(is_marker, names(f"{EEG}|{OTHERS}|{MARKERS}"))) == names(MARKERS)


def test_every_electrode_of_mnes_caps_is_eeg():
    caps = map(mne.channels.make_standard_montage, ("biosemi256", "easycap-M1", "EGI_256"))
    assert [name for cap in caps for name in cap.ch_names if why_not_eeg(name)] == []


def test_a_type_counts_unless_it_rules_out_everything():
    assert eeg_among(["a", "b", "c"], ["EEG", "EOG", ""]) == [0, 2]
    assert eeg_among(["a", "b", "AUX"], ["signal", "Marker", "signal"]) == [0]


@pytest.mark.parametrize(
    "values",
    [STEPS, STEPS % 128, STEPS // 2 % 100, 1.7e9 + STEPS / 256 + NOISE / 2e4, STEPS // 300 % 2],
)
def test_values_count_only_where_nothing_says_eeg(values):
    assert why_not_eeg("ch9", "", values)
    assert not why_not_eeg("Cz", "", values)
    assert not why_not_eeg("ch9", "EEG", values)


@pytest.mark.parametrize(
    "values",
    [NOISE, NOISE * 0, NOISE + 100 * STEPS, np.where(STEPS < 40, NOISE, 187500), np.sin(STEPS / 9)],
)
def test_a_dead_drifting_or_saturated_electrode_stays(values):
    assert not why_not_eeg("ch9", "", values)


def test_no_second_of_real_eeg_is_taken_for_something_else(data):
    for name in ("gestures/p01.edf", "muse-imagery/p01.edf", "mindwave-blinks/p01.edf"):
        [recording] = read_recordings(data / name)
        pieces = recording.signal.values[:100_000, 0].reshape(-1, 250)
        assert not any(why_not_eeg("ch1", "", piece) for piece in pieces)
