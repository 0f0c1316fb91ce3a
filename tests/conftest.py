import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real HST and DECam files, which come from GalSim's repository."""
    folder = os.environ.get("KRESAMPLE_DATA", "")
    if not (Path(folder) / "AEGIS_F814w_catalog.fits").exists():
        pytest.skip("set KRESAMPLE_DATA to the folder of real images; see docs/development.md")
    return Path(folder).resolve()
