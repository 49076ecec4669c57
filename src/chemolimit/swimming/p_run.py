"""The distribution of P_run over tracks, its median bin, and the bootstrap over tracks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from chemolimit.records import Bools, Floats
from chemolimit.settings.swimming import Velocity

DRAWS = 400
"""Resamplings, which fix an error to 4% of itself."""

MIN_BIN_TRACKS = 30
"""Fewer tracks, however long, say little of the spread between cells."""

HISTOGRAM_STEP = 0.02
"""Of P_run: the width of the paper's bin."""

# P_run is a ratio of small integers, so tracks often lie exactly on the edge of a bin.
_EDGE = 1e-9


@dataclass(frozen=True)
class Population:
    """The swimmers' tracks, in order of tumble bias. Draw 0 is the data as they are."""

    tumble_bias: Floats
    duration_s: Floats
    kept: Bools
    copies: NDArray[np.uint8]
    """Draws × tracks: how often the draw holds the track."""

    def medians(self) -> Floats:
        """Each draw's median tumble bias, over time.

        Counting tracks would favour the cells that cross the focus often. Leaving out the tracks
        with few tumbles would favour those that tumble much, so they count here.
        """
        medians = np.empty(len(self.copies))
        for draw, copies in enumerate(self.copies):
            time = np.cumsum(copies * self.duration_s)
            medians[draw] = self.tumble_bias[np.searchsorted(time, time[-1] / 2)]
        return medians

    def all_kept(self) -> "Population":
        """With the tracks that have too few tumbles."""
        return replace(self, kept=np.ones_like(self.kept))

    def around(self, centre: float, half_width: float) -> slice:
        """The tracks in a bin of tumble bias, kept or not."""
        reach = half_width + _EDGE
        return slice(*np.searchsorted(self.tumble_bias, [centre - reach, centre + reach]))

    def total(self, values: Floats, bins: Sequence[slice]) -> Floats:
        """For each draw, the sum of `values` (a row per track) over the kept tracks of its bin."""
        values = values.astype(float)
        return np.array(
            [
                (copies[rows] * self.kept[rows]).astype(float) @ values[rows]
                for copies, rows in zip(self.copies, bins, strict=True)
            ]
        )


def resample(n_tracks: int, seed: int) -> NDArray[np.uint8]:
    """`Population.copies`: the data, then `DRAWS` draws with replacement."""
    rng = np.random.default_rng(seed)
    copies = np.ones((1 + DRAWS, n_tracks), np.uint8)
    for row in copies[1:]:
        row[:] = np.bincount(rng.integers(n_tracks, size=n_tracks), minlength=n_tracks)
    return copies


def choose_half_width(population: Population, centre: float, settings: Velocity) -> float:
    """The half width that was asked for, or the least that holds enough; 1 takes every track."""
    distance = np.abs(population.tumble_bias[population.kept] - centre)
    order = np.argsort(distance, kind="stable")
    time = np.cumsum(population.duration_s[population.kept][order])
    last = max(int(np.searchsorted(time, settings.min_bin_time_s)), MIN_BIN_TRACKS - 1)
    if last >= len(order):
        return 1.0
    return max(settings.p_run_half_width, float(np.ceil(1000 * distance[order[last]]) / 1000))


def distribution(population: Population) -> pd.DataFrame:
    """The density of P_run, weighted by duration."""
    n_bins = round(1 / HISTOGRAM_STEP)
    index = np.minimum((1 - population.tumble_bias + _EDGE) // HISTOGRAM_STEP, n_bins - 1)
    index = index.astype(int)
    time = np.array(
        [np.bincount(index, n * population.duration_s, n_bins) for n in population.copies]
    )
    density = time / time.sum(axis=1, keepdims=True) / HISTOGRAM_STEP
    return pd.DataFrame(
        {
            "P_run": (np.arange(n_bins) + 0.5) * HISTOGRAM_STEP,
            "density": density[0],
            "density_error": density[1:].std(axis=0),
        }
    )
