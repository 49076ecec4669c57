"""Information rates, and the speed up a gradient that they allow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chemolimit.theory._arguments import K_D, NATS_PER_BIT, Array, physical, quotient
from chemolimit.theory._channels import Arrivals, Kinase, tau_2_or_any


class Rates(NamedTuple):
    """Rates in bits/s per (1/mm)², and their ratio. All have the shape of the arguments."""

    I_r_per_g2: Array
    """The physical limit: the information about the current signal in molecule arrivals."""
    I_a_per_g2: Array
    """The information about the current signal in kinase activity."""
    eta: Array
    """I_a / I_r."""


def information_rates(
    *,
    c0_uM: ArrayLike,
    g_per_mm: ArrayLike = 0,
    sigma_v2: ArrayLike,
    tau_v: ArrayLike,
    G: ArrayLike,
    D_n: ArrayLike,
    tau_1: ArrayLike = 0,
    tau_2: ArrayLike | None = None,
    tau_n: ArrayLike | None = None,
    k_D: ArrayLike = K_D,
) -> Rates:
    """I = rho² / (1 - rho²) / tau_v for arrivals (Eqs. 60, 68) and kinase activity (Eq. 99).

    g = 0 gives the shallow limit: Eqs. 61, 101 and 102, or Eqs. 2 and 4 of the main text.
    Leaving tau_n out sets it to tau_2, as the paper does; any other value is treated exactly.
    tau_2 is not needed when tau_1 is 0 and tau_n is left out. A kinase parameter that is NaN
    leaves I_r finite.

    sigma_v2 is in (µm/s)², times in s, D_n in 1/s and k_D in 1/(s µM). G = r0·G_r has no unit.
    """
    arrivals = Arrivals.of(c0_uM, g_per_mm, sigma_v2, tau_v, k_D)
    kinase = Kinase.of(arrivals, G, D_n, tau_1, tau_2_or_any(tau_1, tau_2, tau_n), tau_n)
    scale = arrivals.gamma_per_g2 / arrivals.tau_v / NATS_PER_BIT
    I_r = scale * arrivals.factor().rate_per_gamma
    # Rounding must not lift a noiseless kinase above the limit (Eq. 20).
    I_a = np.minimum(scale * kinase.factor().rate_per_gamma, I_r)
    return Rates(I_r * np.ones_like(I_a), I_a, I_a / I_r)


def drift_speed_bound(
    *,
    information_bits_per_s: ArrayLike,
    run_speed: ArrayLike,
    tumble_rate: ArrayLike,
    persistence: ArrayLike,
    D_r: ArrayLike,
    P_run: ArrayLike,
) -> Array:
    """The fastest drift up a gradient that an information rate allows, in µm/s: Eq. 19.

    v_d = v_0 · (1 - α)λ / ((1 - α)λ + 2 D_r) · √(2/3 · I/λ · P_run), with I in nats/s.

    The rate is not per g²: multiply a field of `Rates` by g² first. run_speed (v_0) is in µm/s,
    tumble_rate (λ) in 1/s and D_r in rad²/s; persistence (α) is the mean cosine of a tumble.
    """
    nats_per_s = physical("information_bits_per_s", information_bits_per_s) * NATS_PER_BIT
    rate = physical("tumble_rate", tumble_rate)
    turning = (1 - physical("persistence", persistence)) * rate
    steered = quotient(turning, turning + 2 * physical("D_r", D_r))
    information_per_run = nats_per_s / rate * physical("P_run", P_run)
    return physical("run_speed", run_speed) * steered * np.sqrt(2 / 3 * information_per_run)
