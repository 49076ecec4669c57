"""The marks that slow cells leave in the background of a short movie."""

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter

from chemolimit.swimming.background import TILE_PX, Background, large_scale, least_noise, patched
from chemolimit.swimming.finder import SpotFinder

_CLEAR_SD = 5.0
_REACH = 2.5
"""In widths of a spot: how far a mark extends beyond the part of it that stands out."""


def without_trails(finder: SpotFinder) -> Background:
    """The finder's background, with plain light where a cell has lingered.

    There the background looks like a cell, yet some image shows that nothing is fixed to the
    glass. Dust is in every image, and stays.
    """
    background, w = finder.background, finder.width_px
    light = large_scale(background.level, TILE_PX)
    residuals = finder.residuals()
    # The marks inflate the finder's own noise, but not the differences between neighbours.
    noise = max(np.median(np.abs(np.diff(residuals[0]))), least_noise(background.probes[0][1]))
    clear = _CLEAR_SD * noise / (2 * np.sqrt(np.pi) * w)
    mark = gaussian_filter(
        np.nan_to_num(finder.sign * (background.level - light), posinf=0, neginf=0), w
    )
    lifted = -np.min([gaussian_filter(image, w) for image in residuals], axis=0)
    trail = (mark > clear) & (lifted > np.maximum(clear, mark / 2))
    fixed = (mark > clear) & (lifted < mark / 4)
    where = maximum_filter(trail, 2 * round(_REACH * w) + 1) & ~fixed
    return patched(background, where, light)
