import os
from pathlib import Path

import pytest

from kresample import _core


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real HST and DECam files, which come from GalSim's repository."""
    folder = os.environ.get("KRESAMPLE_DATA", "")
    if not (Path(folder) / "AEGIS_F814w_catalog.fits").exists():
        pytest.skip("set KRESAMPLE_DATA to the folder of real images; see docs/development.md")
    return Path(folder).resolve()


@pytest.fixture(params=["portable", "avx2"])
def vector_path(request):
    """Runs a test on each vector path that this processor has."""
    if request.param == "avx2" and not _core.has_avx2():
        pytest.skip("this processor has no AVX2")
    before = _core.use_avx2(request.param == "avx2")
    yield request.param
    _core.use_avx2(before)
