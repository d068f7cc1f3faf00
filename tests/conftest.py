from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and reference numbers, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the real recordings and reference numbers (../shared) are absent")
    return SHARED
