"""Small records that exist only to be stored by one job and read by another."""

from dataclasses import dataclass, field

import pandas as pd

from chemolimit.fret.records import Estimate
from chemolimit.settings.fret import Crosstalk


@dataclass(frozen=True)
class CellTable:
    """cells.h5: the content of a cells.tsv that no fit file holds."""

    cells: pd.DataFrame
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Controls:
    """controls.h5: the crosstalk coefficients that the control recordings give."""

    donor_bleedthrough: Estimate | None = None
    acceptor_cross_excitation: Estimate | None = None

    def completing(self, given: Crosstalk) -> Crosstalk:
        """The config's coefficients, with the measured ones where it has none."""
        measured = {name: found.value for name, found in vars(self).items() if found}
        return given.model_copy(update=measured | given.model_dump(exclude_none=True))
