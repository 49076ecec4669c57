"""The physical range of each symbol, and the units that the formulas share."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.floating[Any]]

K_D = 1.2e5
"""The paper's rate constant of molecule arrivals, in 1/(s µM)."""
NATS_PER_BIT = math.log(2)
MM_PER_UM = 1e-3

_Range = tuple[str, Callable[[Array], Any]]
_POSITIVE: _Range = ("positive and finite", lambda x: x > 0)
_NOT_NEGATIVE: _Range = ("zero or positive, and finite", lambda x: x >= 0)
_RANGES: dict[str, _Range] = {
    **dict.fromkeys(
        ["g_per_mm", "G", "G_inf", "D_n", "tau_1", "D_r", "information_bits_per_s", "horizon_s"],
        _NOT_NEGATIVE,
    ),
    "persistence": ("between -1 and 1", lambda x: np.abs(x) <= 1),
    "P_run": ("between 0 and 1", lambda x: (x >= 0) & (x <= 1)),
}


def physical(name: str, value: ArrayLike | None, *, allow_zero: bool = False) -> Array:
    """`value` as floats, checked against the range of the symbol `name`. NaN passes."""
    if value is None:
        raise ValueError(f"{name} is needed here, but it was not given.")
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or an array of them, not {value!r}.") from None
    wording, holds = _NOT_NEGATIVE if allow_zero else _RANGES.get(name, _POSITIVE)
    wrong = ~(np.isnan(array) | (np.isfinite(array) & holds(array)))
    if wrong.any():
        raise ValueError(f"{name} must be {wording}, but it is {array[wrong].flat[0]:g}.")
    return array


def quotient(numerator: Array, denominator: Array) -> Array:
    """A ratio that vanishes with its numerator, also where the denominator does."""
    return numerator / np.where(denominator == 0, 1, denominator)
