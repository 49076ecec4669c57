"""A finished figure with its source table, and its files."""

from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Literal

import pandas as pd
from matplotlib.figure import Figure

from chemolimit.io.atomic import atomic_path
from chemolimit.io.tsv import write_table
from chemolimit.report.style import styled

PRINT_DPI = 300
_WITHOUT_DATES = {"pdf": {"CreationDate": None}, "png": {}}


@dataclass(frozen=True)
class Drawing:
    """A figure, the numbers that it shows, and its caption in plain text."""

    name: str
    figure: Figure
    table: pd.DataFrame
    caption: str


@styled
def render(figure: Figure, kind: Literal["pdf", "png"], dpi: float = PRINT_DPI) -> bytes:
    """The content of an image file, the same on every run."""
    # Solving the layout is slow, and each further solution would shift the panels a little.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    buffer = BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=_WITHOUT_DATES[kind])
    return buffer.getvalue()


def save(drawing: Drawing, folder: Path) -> None:
    """Write name.png, name.pdf and name.tsv, each whole or not at all."""
    for kind in ("png", "pdf"):
        with atomic_path(folder / f"{drawing.name}.{kind}") as partial:
            partial.write_bytes(render(drawing.figure, kind))
    write_table(folder / f"{drawing.name}.tsv", drawing.table)
