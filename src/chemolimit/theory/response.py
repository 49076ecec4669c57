"""How kinase activity responds to the signal and to molecule arrivals.

Kernels are 0 for t < 0. A Fourier transform is ∫ f(t) exp(iωt) dt, with ω in rad/s.
"""

import numpy as np
from numpy.typing import ArrayLike

from chemolimit.theory._arguments import (
    K_D,
    NOT_NEGATIVE,
    POSITIVE,
    Array,
    ComplexArray,
    arrival_rate,
    complex_ratio,
    physical,
    quotient,
)


def mwc_gain(*, c0_uM: ArrayLike, G_inf: ArrayLike, K_i: ArrayLike) -> Array:
    """G = G_inf · c0 / (c0 + K_i), with K_i in µM: Eq. 10."""
    c0 = physical("c0_uM", c0_uM, NOT_NEGATIVE)
    return physical("G_inf", G_inf) * c0 / (c0 + physical("K_i", K_i))


def signal_response(*, t: ArrayLike, G: ArrayLike, tau_1: ArrayLike = 0, tau_2: ArrayLike) -> Array:
    """K(t) = G · exp(-t/tau_2) · (1 - exp(-t/tau_1)), without a unit: Eq. 9.

    After a small step Δc, kinase activity changes by -K(t) · Δc/c0.
    """
    t, tau_1 = physical("t", t), physical("tau_1", tau_1)
    since = np.maximum(t, 0)
    rise = np.where(tau_1 == 0, t >= 0, -np.expm1(-quotient(since, tau_1)))
    return physical("G", G) * np.exp(-since / physical("tau_2", tau_2)) * rise


def arrival_response(
    *,
    t: ArrayLike,
    c0_uM: ArrayLike,
    G: ArrayLike,
    tau_1: ArrayLike,
    tau_2: ArrayLike,
    k_D: ArrayLike = K_D,
) -> Array:
    """K_r(t) = K'(t) / r0, the drop in activity per molecule that arrived a time t ago: Eq. 2.

    tau_1 must be positive, because the first lobe becomes a delta function at 0.
    """
    t = physical("t", t)
    slow = 1 / physical("tau_2", tau_2)
    fast = 1 / physical("tau_1", tau_1, POSITIVE) + slow
    since = np.maximum(t, 0)
    lobes = fast * np.exp(-fast * since) - slow * np.exp(-slow * since)
    return physical("G", G) / arrival_rate(c0_uM, k_D) * lobes * (t >= 0)


def arrival_response_fourier(
    *,
    omega: ArrayLike,
    c0_uM: ArrayLike,
    G: ArrayLike,
    tau_1: ArrayLike = 0,
    tau_2: ArrayLike,
    k_D: ArrayLike = K_D,
) -> ComplexArray:
    """K_r(ω) = G_r · (-iω) / ((1/tau_2 - iω)(1 + tau_1/tau_2 - iω·tau_1)), in s: Eq. 3."""
    p = -1j * physical("omega", omega)
    adapting = 1 / physical("tau_2", tau_2) + p
    G_r = physical("G", G) / arrival_rate(c0_uM, k_D)
    return complex_ratio(G_r * p, adapting * (1 + physical("tau_1", tau_1) * adapting))
