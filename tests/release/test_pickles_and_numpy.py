"""A pickle opens under another NumPy than the one that wrote it."""

import copy
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kresample as kr
from fits_files import blob, lopsided, write_catalog, write_piff, write_psfex

STORED = Path(__file__).with_name("0.1.0") / "stored"


def test_new_pickles_name_nothing_private_of_numpy(tmp_path):
    psf, noise = blob((15, 15), 1.5), kr.Noise(2.0, blob((3, 3), 0.4))
    result = kr.metacal(lopsided(), psf, 0.2, types=["1p"])
    things = [
        kr.Stamp(lopsided().T, 0.2, noise=noise).deconvolve(kr.Stamp(psf, 0.2)) + kr.Pixel(1),
        kr.stack([kr.Stamp(psf), kr.Pixel(1)]).shear(np.float64(0.1), [0.1, 0.2]),
        kr.Stamp(psf).plan(9, 1),
        kr.read_catalog(write_catalog(tmp_path))[[2, 0]],
        kr.read_psfex(write_psfex(tmp_path / "a.psf")),
        kr.read_piff(write_piff(tmp_path / "a.piff")).at([1, 2], 3),
        kr.read_piff(tmp_path / "a.piff"),
        result,
    ]
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        stored = pickle.dumps(things, protocol)
        assert not any("numpy." in str(word)[:40] for _, word, _ in pickletools.genops(stored))
    for again in pickle.loads(stored)[-1], copy.copy(result), copy.deepcopy(result):
        assert type(again.images["1p"]) is np.ndarray and again.psf.flags.writeable
        assert np.array_equal(again.images["1p"], result.images["1p"])


@pytest.mark.install
@pytest.mark.skipif(sys.version_info >= (3, 12), reason="NumPy 1.24 needs an older Python")
def test_stored_pickles_open_under_the_oldest_numpy(tmp_path):
    install = ["pip", "install", "--quiet", "--no-compile", "--target", tmp_path, "numpy==1.24.0"]
    subprocess.run([sys.executable, "-m", *install], check=True)
    code = f"""import pickle, sys
sys.path.insert(0, {str(tmp_path)!r})
pickle.load(open(sys.argv[1], "rb"))
assert sys.modules["numpy"].__version__ == "1.24.0"
"""
    for name in ("profiles", "psfex", "metacal"):
        subprocess.run([sys.executable, "-c", code, STORED / f"{name}.pickle"], check=True)
