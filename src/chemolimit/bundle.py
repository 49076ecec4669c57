"""Where the workflow and its resources are, in a checkout and in an installed copy."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

ROOT = (
    _PACKAGE / "_bundle" if (_PACKAGE / "_bundle" / "Snakefile").exists() else _PACKAGE.parents[1]
)
RESOURCES = ROOT / "resources"
