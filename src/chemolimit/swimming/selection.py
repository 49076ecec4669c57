"""Whether the choice of tracks by their tumbles has made the result."""

import numpy as np

from chemolimit.swimming.velocity import Correlation

MAX_SHIFT, SHIFT_Z = 0.15, 3.0
"""The choice may move an estimate by this share, or by this many standard errors."""


def selection_warnings(
    chosen: Correlation, whole_bin: Correlation, swimmers: Correlation
) -> list[str]:
    """Compare the kept tracks with their whole bin, however few its tumbles, and with all swimmers.

    Either alone may differ for a sound reason: a bin of short tracks is itself a choice, and a
    diverse population is not its median cell.
    """
    kept, in_bin, overall = (np.array(v.fit()) for v in (chosen, whole_bin, swimmers))
    shift = np.log(kept / np.array([in_bin, overall]))
    stands_out = np.abs(shift[..., 0]) > np.maximum(MAX_SHIFT, SHIFT_Z * shift[..., 1:].std(axis=2))
    if not stands_out.all(axis=0).any():
        return []
    return [
        "The cells tumble so seldom within a track that those with enough tumbles are not typical. "
        f"Over all swimmers sigma_v2 is {overall[0, 0]:.3g} µm²/s² and tau_v {overall[1, 0]:.3g} "
        f"s, not {kept[0, 0]:.3g} and {kept[1, 0]:.3g}. Set swimming.min_tumbles = 0 and "
        "swimming.p_run_half_width = 1."
    ]
