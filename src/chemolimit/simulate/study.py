"""A simulated study: config/simulation.yaml, and the raw recording of each of its rows."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field, NonNegativeFloat

from chemolimit.records import Schedule
from chemolimit.settings.base import Settings
from chemolimit.simulate.fret_microscope import FretScene, write_fret_stack
from chemolimit.simulate.kinase import KinaseTruth
from chemolimit.simulate.movie import MovieScene, write_movie
from chemolimit.simulate.swimmers import SwimmerTruth


class Truth(Settings):
    """What the virtual microscope records at one background."""

    kinase: KinaseTruth = KinaseTruth()
    """The cells of FRET recordings."""
    swimmers: SwimmerTruth = SwimmerTruth()
    """The cells of movies."""
    fret: FretScene = FretScene()
    """The FRET microscope."""
    movie: MovieScene = MovieScene()
    """The tracking microscope."""

    def parameters(self) -> dict[str, float]:
        """The true population medians, and the settings beside them, by name."""
        return self.kinase.model_dump() | self.swimmers.model_dump()


class Simulation(Truth):
    """The whole file."""

    backgrounds: dict[NonNegativeFloat, dict[str, Any]] = Field(default_factory=dict)
    """Values for one c0 in µM only."""


@dataclass(frozen=True)
class SimulatedCells:
    """The true values of each cell of a FRET stack; empty for a movie."""

    cells: pd.DataFrame


def seed_of(seed: int, name: str) -> int:
    """A seed of its own for each recording."""
    return seed << 32 | zlib.crc32(name.encode())


def record(
    path: Path,
    assay: str,
    c0_uM: float,
    schedule: Schedule | None,
    cells: KinaseTruth | SwimmerTruth,
    scene: FretScene | MovieScene,
    seed: int,
) -> SimulatedCells:
    """Write one raw stack."""
    if isinstance(cells, SwimmerTruth) and isinstance(scene, MovieScene):
        write_movie(path, cells, scene, seed)
        return SimulatedCells(pd.DataFrame())
    assert isinstance(cells, KinaseTruth) and isinstance(scene, FretScene) and schedule is not None
    return SimulatedCells(write_fret_stack(path, schedule, c0_uM, assay, cells, scene, seed))
