import numpy as np
import pytest
from scipy import signal

from sitl.scenario import Shelter
from sitl.wind import LENGTH_SCALE_M, WindField


def test_each_component_has_the_mean_and_deviation_asked_for():
    wind, random = WindField((2.0, -1.0), 0.3, seed=5), np.random.default_rng(0)
    samples = np.array([wind.at(*place) for place in random.uniform(-1e4, 1e4, (6000, 4))])
    assert samples.mean(axis=0) == pytest.approx([2.0, -1.0, 0.0], abs=0.02)
    assert samples.std(axis=0) == pytest.approx([0.3] * 3, rel=0.04)


@pytest.mark.parametrize("across", [False, True])
def test_a_fixed_probe_sees_von_karmans_spectrum(across):
    speed_mps, sigma_mps, step_s = 10.0, 0.3, 0.05
    spectra = []
    for seed in range(40):
        wind = WindField((speed_mps, 0.0), sigma_mps, seed)
        gusts = [wind.at(step * step_s, 0.0, 0.0, -3.0)[across] for step in range(1500)]
        frequencies_hz, spectrum = signal.periodogram(gusts, 1 / step_s, window="hann")
        spectra.append(spectrum)
    # MIL-F-8785C's one-sided spectra along and across the wind, per hertz.
    x2 = (1.339 * LENGTH_SCALE_M * 2 * np.pi * frequencies_hz / speed_mps) ** 2
    shape = (1 + 8 / 3 * x2) / (1 + x2) ** (11 / 6) if across else 2 / (1 + x2) ** (5 / 6)
    expected = 2 * sigma_mps**2 * LENGTH_SCALE_M / speed_mps * shape
    for low_hz, high_hz in [(0.02, 0.1), (0.1, 0.3), (0.3, 1.0), (1.0, 3.0)]:
        band = (frequencies_hz >= low_hz) & (frequencies_hz < high_hz)
        assert np.mean(spectra, axis=0)[band].sum() == pytest.approx(expected[band].sum(), rel=0.2)


def test_neighbours_feel_the_same_gust_and_distant_vehicles_do_not():
    winds = [WindField((2.0, 0.0), 0.3, seed) for seed in range(400)]
    here, near, far = ([wind.at(0, 0, apart_m, -3)[0] for wind in winds] for apart_m in (0, 1, 200))
    assert np.corrcoef(here, near)[0, 1] > 0.8
    assert abs(np.corrcoef(here, far)[0, 1]) < 0.15


def test_gusts_pass_even_with_no_mean_wind():
    wind = WindField(turbulence_mps=0.5, seed=2)
    assert np.std([wind.at(time_s, 0, 0, -3)[0] for time_s in range(3000)]) > 0.25


def test_the_wind_fades_smoothly_into_a_shelter():
    shelter = Shelter(polygon=((0, -10), (20, -10), (20, 10), (0, 10)), transition_m=4)
    wind = WindField((2.0, 0.0), shelters=[shelter])
    assert [wind.at(0, north, 0, -3)[0] for north in (-1, 0, 2, 4, 10, 21)] == pytest.approx([2, 2, 1, 0, 0, 2])
    assert WindField((2.0, 0.0), 0.3, shelters=[shelter]).at(7, 10, 0, -3) == pytest.approx((0, 0, 0))
