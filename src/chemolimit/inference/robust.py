"""The paper's outlier-proof measure of spread."""

import numpy as np

from chemolimit.records import Floats


def robust_sd(values: Floats) -> Floats:
    """1.4826 × the median absolute deviation of each column: a Gaussian's standard deviation."""
    return 1.4826 * np.median(np.abs(values - np.median(values, axis=0)), axis=0)
