"""The physical range of each symbol, and the units and arithmetic that the formulas share."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]

K_D = 1.2e5
"""The paper's rate constant of molecule arrivals, in 1/(s µM)."""
NATS_PER_BIT = math.log(2)
MM_PER_UM = 1e-3


class Range(NamedTuple):
    wording: str
    holds: Callable[[Array], Any]


POSITIVE = Range("positive and finite", lambda x: x > 0)
NOT_NEGATIVE = Range("zero or positive, and finite", lambda x: x >= 0)
_RANGES = {
    **dict.fromkeys(["t", "omega", "r", "delta_a"], Range("finite", np.isfinite)),
    **dict.fromkeys(
        ["g_per_mm", "G", "G_inf", "D_n", "tau_1", "D_r", "information_bits_per_s", "horizon"],
        NOT_NEGATIVE,
    ),
    "persistence": Range("between -1 and 1", lambda x: np.abs(x) <= 1),
    "P_run": Range("between 0 and 1", lambda x: (x >= 0) & (x <= 1)),
}
"""Every other symbol is positive."""


def physical(name: str, value: ArrayLike | None, allowed: Range | None = None) -> Array:
    """`value` as floats, checked against the range of the symbol `name`. NaN passes."""
    if value is None:
        raise ValueError(f"{name} is needed here, but it was not given.")
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or an array of them, not {value!r}.") from None
    allowed = allowed or _RANGES.get(name, POSITIVE)
    wrong = ~(np.isnan(array) | (np.isfinite(array) & allowed.holds(array)))
    if wrong.any():
        raise ValueError(f"{name} must be {allowed.wording}, but it is {array[wrong].flat[0]:g}.")
    return array


def require_single_numbers(**values: float | None) -> None:
    """A time series has one value of each parameter; None is one that was left out."""
    for name, value in values.items():
        if value is not None and (np.ndim(value) or np.isnan(physical(name, value))):
            raise ValueError(f"{name} must be a single number here, but it is {value}.")


def arrival_rate(c0_uM: ArrayLike, k_D: ArrayLike) -> Array:
    """r0 = k_D · c0, in 1/s."""
    return physical("k_D", k_D) * physical("c0_uM", c0_uM)


def quotient(numerator: Array, denominator: Array) -> Array:
    """A ratio that vanishes with its numerator, also where the denominator does."""
    return numerator / np.where(denominator == 0, 1, denominator)


def complex_ratio(numerator: Any, denominator: Any) -> ComplexArray:
    """`quotient` for complex numbers, whose division would warn about a NaN."""
    with np.errstate(invalid="ignore"):
        return np.asarray(quotient(numerator, denominator), dtype=complex)[()]


def alike(*results: Array) -> list[Array]:
    """Results broadcast to one shape; numbers stay numbers."""
    return [result.copy()[()] for result in np.broadcast_arrays(*results)]
