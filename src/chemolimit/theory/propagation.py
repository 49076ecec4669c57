"""Errors of functions of measured parameters."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from chemolimit.theory._arguments import Array

_RELATIVE_STEP = 1e-5
"""Balances truncation against rounding in a central difference, at about ten digits."""


def propagate_error(
    function: Callable[..., Any], values: Mapping[str, Any], errors: Mapping[str, float]
) -> Array:
    """The standard error of `function(**values)`: σ_f² = Σ (∂f/∂θ)² σ_θ², Eq. 16.

    The result has the shape of the function's; for `Rates` it has one row per field. A value
    without an entry in `errors` is exact. An error that is NaN makes NaN of just those results
    that depend on its parameter. Correlations between the parameters are ignored.
    """
    if unknown := sorted(errors.keys() - values.keys()):
        raise ValueError(f"There is an error but no value for {', '.join(unknown)}.")
    centre = np.asarray(function(**values), dtype=float)
    variance = np.where(np.isnan(centre), np.nan, 0.0)
    for name, error in errors.items():
        if error < 0:
            raise ValueError(f"The error of {name} must not be negative, but it is {error:g}.")
        if error == 0:
            continue
        value = values[name]
        step = _RELATIVE_STEP * (abs(value) or np.nan_to_num(error, nan=1.0))
        change, width = np.zeros_like(centre), 0.0
        for side in (1, -1):
            try:
                shifted = function(**{**values, name: value + side * step})
            except ValueError:
                # At the edge of its range, such as tau_1 = 0, the difference is one-sided.
                if side == -1 and not width:
                    raise
            else:
                change, width = change + side * (np.asarray(shifted) - centre), width + step
        variance = variance + np.where(change == 0, 0, (change / width * error) ** 2)
    return np.sqrt(variance)
