"""Whether the choice of tracks by their tumbles has made the result."""

import numpy as np
import pandas as pd

from chemolimit.swimming.velocity import Correlation

MAX_SHIFT, SHIFT_Z = 0.15, 3.0
"""The rule of two tumbles may move an estimate by this share, or by this many standard errors."""

MAX_DECAY_IN_RUNS = 0.75
"""Of the decay rate of V(t). In wild-type E. coli rotational diffusion gives about 0.15."""


def rule_warnings(chosen: Correlation, everyone: Correlation) -> list[str]:
    """Compare the kept tracks of the bin with all its tracks, however few their tumbles."""
    kept, whole = np.array(chosen.fit()), np.array(everyone.fit())
    shift = np.log(kept / whole)
    if np.all(np.abs(shift[:, 0]) <= np.maximum(MAX_SHIFT, SHIFT_Z * shift[:, 1:].std(axis=1))):
        return []
    return [
        "The cells tumble so seldom within a track that those with enough tumbles are not typical. "
        f"With the others of the same P_run, sigma_v2 is {whole[0, 0]:.3g} µm²/s² and tau_v "
        f"{whole[1, 0]:.3g} s, not {kept[0, 0]:.3g} and {kept[1, 0]:.3g}. Set "
        "swimming.min_tumbles = 0 and swimming.p_run_half_width = 1."
    ]


def smooth_motion_warnings(draws: pd.DataFrame, dimensions: int) -> list[str]:
    """Of a velocity that is lost by degrees, whose slow moments then pass for tumbles."""
    in_runs = (dimensions - 1) * draws["D_r"] * draws["tau_v"]
    if not in_runs[0] - in_runs[1:].std() > MAX_DECAY_IN_RUNS:
        return []
    return [
        "The velocity changes by degrees within runs, and hardly through tumbles. The tumble bias, "
        "rate and duration may then describe mere slow moments. For V(t) of such cells, set "
        "swimming.min_tumbles = 0 and swimming.p_run_half_width = 1."
    ]
