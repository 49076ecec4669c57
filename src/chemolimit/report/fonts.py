"""A cut-down DejaVu Sans for the figures that are saved as PDF.

Journals want text that stays editable, so each PDF embeds its glyphs as TrueType. Matplotlib picks
them from the whole font each time, which took 40% of all drawing; from a small copy it is quick.
"""

import atexit
import shutil
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from fontTools import subset
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_FAMILY = "chemolimit sans"
_FACES = ("DejaVuSans.ttf", "DejaVuSans-Oblique.ttf", "DejaVuSans-Bold.ttf")
_LETTERS = [*range(0x20, 0x100), *range(0x391, 0x3CA), *map(ord, "⁻⁰⁴⁵⁶⁷⁸⁹−–→…")]
"""Latin-1, Greek and a few signs. Any other letter comes from the whole font."""


@cache
def print_fonts() -> dict[str, Any]:
    """Make the fonts for this process, and return the rcParams that choose them."""
    folder = Path(tempfile.mkdtemp(prefix="chemolimit-fonts-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    options = subset.Options(
        glyph_names=True, legacy_kern=True, name_IDs=["*"], notdef_outline=True
    )
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    for face in _FACES:
        whole = Path(matplotlib.get_data_path(), "fonts", "ttf", face)
        with subset.load_font(whole, options) as font:
            cutter = subset.Subsetter(options)
            cutter.populate(unicodes=_LETTERS)
            cutter.subset(font)
            font.save(folder / face)
        entry = font_manager.ttfFontProperty(FT2Font(str(folder / face)))
        font_manager.fontManager.ttflist.append(replace(entry, name=_FAMILY))
    return {
        "font.family": [_FAMILY, "DejaVu Sans"],
        "mathtext.fontset": "custom",
        "mathtext.it": f"{_FAMILY}:italic",
        **{f"mathtext.{kind}": _FAMILY for kind in ("rm", "bf", "bfit", "cal", "sf", "tt")},
    }
