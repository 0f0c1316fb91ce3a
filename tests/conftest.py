import os
import signal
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


WIDTHS = {"portable": 2, "avx2": 4, "avx512": 8}  # In doubles.


@pytest.fixture(params=WIDTHS)
def vector_path(request):
    """Runs a test on each vector path that this processor has."""
    if WIDTHS[request.param] > _core.widest_vectors():
        pytest.skip(f"this processor has no {request.param}")
    before = _core.use_vectors(WIDTHS[request.param])
    yield request.param
    _core.use_vectors(before)


@pytest.fixture
def ctrl_c():
    """A shell starts its background jobs with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
