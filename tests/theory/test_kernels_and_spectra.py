import inspect

import kalman_bucy
import numpy as np
import pytest
from published_parameters import CELL, MODELS, SIGNAL, gradient_for
from scipy.integrate import quad, simpson
from scipy.linalg import expm

from chemolimit import theory

RESPONSE = {"c0_uM": 1, "G": 2.28, "tau_1": 0.35, "tau_2": 7.4}
NOISE = {"D_n": 8.1e-4, "tau_n": 8.7}
TIMES = np.append(0, np.geomspace(1e-6, 400, 4000))


def fourier(values, omega):
    return simpson(values * np.exp(1j * omega * TIMES), x=TIMES)


def variance(spectrum, **parameters):
    return quad(lambda omega: spectrum(omega=omega, **parameters), 0, np.inf, epsabs=0)[0] / np.pi


def arrival_shape(gamma_r, T):
    """M_r against time in units of tau_v, over its value at 0."""
    model = {**SIGNAL, "g_per_mm": gradient_for(gamma_r)}
    return theory.arrival_kernel(t=T * 1.19, **model) / theory.arrival_kernel(t=0, **model)


def test_the_response_to_arrivals_is_the_derivative_of_that_to_the_signal():
    area = quad(lambda t: theory.arrival_response(t=t, **RESPONSE), 0, 2, epsabs=0)[0]
    K = theory.signal_response(t=2, G=2.28, tau_1=0.35, tau_2=7.4)
    assert 1.2e5 * area == pytest.approx(K)
    instant = theory.signal_response(t=[-1, 0, 7.4], G=2, tau_2=7.4)
    assert instant == pytest.approx([0, 2, 2 / np.e])


@pytest.mark.parametrize("omega", [0.1, 2])
def test_transforms_of_the_response_and_the_noise(omega):
    K_r = fourier(theory.arrival_response(t=TIMES, **RESPONSE), omega)
    np.testing.assert_allclose(theory.arrival_response_fourier(omega=omega, **RESPONSE), K_r, 1e-5)
    N_n = 2 * fourier(theory.slow_noise_correlation(t=-TIMES, **NOISE), omega).real
    np.testing.assert_allclose(theory.slow_noise_spectrum(omega=omega, **NOISE), N_n, 1e-3)

    S_s = 2e-6 * fourier(theory.velocity_correlation(t=TIMES, sigma_v2=146, tau_v=1.19), omega).real
    S_r = 1.2e5**2 * S_s / omega**2 + 1.2e5
    spectra = theory.power_spectra(omega=omega, g_per_mm=1, **{**CELL, **RESPONSE, **NOISE})
    np.testing.assert_allclose(spectra, [S_s, S_r, abs(K_r) ** 2 * S_r + N_n], 1e-4)


def test_the_variance_of_arrival_noise_is_the_area_of_its_spectrum():
    expected = variance(theory.arrival_noise_spectrum, **RESPONSE)
    np.testing.assert_allclose(theory.arrival_noise_variance(**RESPONSE), expected)
    with pytest.raises(ValueError, match="tau_1 must be positive"):
        theory.arrival_noise_variance(**{**RESPONSE, "tau_1": 0})


@pytest.mark.parametrize("gamma_r", [1e-4, 0.25 - 1e-13, 0.25, 0.25 + 1e-13, 5, 1e4])
def test_the_arrival_kernel_is_the_kalman_filter_through_a_quarter(gamma_r):
    model = {**SIGNAL, "g_per_mm": gradient_for(gamma_r)}
    optimal = kalman_bucy.from_arrivals(**model)
    scale = model["g_per_mm"] * 1e-3 * np.sqrt(146) / 1.2e5
    times = np.array([0, 0.1, 1, 3])
    expected = [scale * (expm(optimal.dynamics * t) @ optimal.gain)[0, 0] for t in times]
    np.testing.assert_allclose(theory.arrival_kernel(t=times, **model), expected, 1e-6)
    M_r = theory.arrival_kernel_fourier(omega=0.7, horizon=1.19, **model)
    np.testing.assert_allclose(M_r, scale * optimal.transfer(0.7) / np.e, 1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_the_kinase_kernel_is_the_kalman_filter_in_frequency_and_time(model):
    optimal = kalman_bucy.from_kinase(**model)
    sigma_s = model["g_per_mm"] * 1e-3 * np.sqrt(146)
    kernel = theory.kinase_kernel(t=TIMES, **model)
    for omega in (0, 0.3, 2):
        whitening = 1 + model["tau_1"] * (1 / 7.4 - 1j * omega)
        expected = sigma_s * optimal.transfer(omega) * whitening
        np.testing.assert_allclose(
            theory.kinase_kernel_fourier(omega=omega, **model), expected, 1e-6
        )
        np.testing.assert_allclose(kernel.instant + fourier(kernel.delayed, omega), expected, 1e-5)


def test_undoing_a_noiseless_kinase_leaves_the_arrival_kernel():
    # So -M_a·K_r is positive at first, and Eqs. 104 and 105 have the wrong sign.
    M_a = theory.kinase_kernel_fourier(omega=1, g_per_mm=0.3, **{**SIGNAL, **RESPONSE}, D_n=0)
    K_r = theory.arrival_response_fourier(omega=1, **RESPONSE)
    M_r = theory.arrival_kernel_fourier(omega=1, g_per_mm=0.3, **SIGNAL)
    np.testing.assert_allclose(-M_a * K_r, M_r)


def test_the_time_scales_of_a_weak_signal():
    gamma_r = 1e-4
    T = np.array([1.0, 100, 200])
    shape = arrival_shape(gamma_r, T)
    z_2 = np.log(shape[1] / shape[2]) / 100
    z_1 = -np.log(shape[0] - shape[1] * np.exp(99 * z_2)) + np.log1p(-shape[1] * np.exp(100 * z_2))
    assert 1 / z_1 == pytest.approx(1 + gamma_r / 2, abs=1e-7)  # Eq. 70 has a minus sign.
    assert 1 / z_2 == pytest.approx(gamma_r**-0.5 - gamma_r**0.5 / 2, abs=1e-5)  # Eq. 71


def test_the_overshoot_of_a_strong_signal():
    T = np.linspace(4e-3, 1e-2, 6001)
    shape = arrival_shape(1e12, T)
    assert shape.max() == pytest.approx(np.exp(-1.5 * np.pi), rel=1e-4)
    assert T[shape.argmax()] == pytest.approx(3 * np.pi / np.sqrt(2) * 1e-3, rel=1e-3)


@pytest.mark.parametrize("gamma_r", [1e-12, 1e12])
def test_kernels_are_causal_and_keep_their_area_at_the_extremes(gamma_r):
    t = np.append(0, np.geomspace(1e-8, 1e8, 3000))
    M_r = arrival_shape(gamma_r, t)
    assert abs(simpson(M_r, x=t)) < 1e-6 * simpson(abs(M_r), x=t)
    assert arrival_shape(gamma_r, -1e6) == 0
    model = {**CELL, "g_per_mm": gradient_for(gamma_r)}
    area = simpson(theory.kinase_kernel(t=t, **model).delayed, x=t)
    np.testing.assert_allclose(area, theory.kinase_kernel_fourier(omega=0, **model).real, 1e-3)
    assert theory.kinase_kernel(t=-1, **model).delayed == 0


EVERY_ARGUMENT = {
    **MODELS[2],
    **dict.fromkeys(["t", "omega", "horizon", "G_inf", "K_i", "information_bits_per_s"], 1.0),
    **dict.fromkeys(["run_speed", "tumble_rate", "persistence", "D_r", "P_run", "k_D"], 0.5),
}
FORMULAS = [
    function
    for function in (getattr(theory, name) for name in theory.__all__)
    if inspect.isfunction(function)
    and inspect.signature(function).parameters.keys() <= EVERY_ARGUMENT.keys()
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("function", FORMULAS)
def test_every_formula_broadcasts_and_passes_nan_on(function):
    arguments = {name: EVERY_ARGUMENT[name] for name in inspect.signature(function).parameters}

    def results(**changes):
        result = function(**{**arguments, **changes})
        return np.array(np.broadcast_arrays(*result) if isinstance(result, tuple) else [result])

    for name, value in arguments.items():
        pair = results(**{name: [value, np.nan]})
        np.testing.assert_allclose(pair[:, 0], results())
        assert np.isnan(pair[:, 1]).any(), name
