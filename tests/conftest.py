from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Other labs' recordings and reference values, which cannot be shipped with the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("other labs' recordings are not beside the checkout, in ../shared")
    return SHARED
