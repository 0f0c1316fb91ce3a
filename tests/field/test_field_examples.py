"""The examples that draw fields."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

import kresample as kr


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")
    return importlib.import_module


def test_chunks_on_a_cluster_make_up_the_whole(example):
    distributed = pytest.importorskip("dask.distributed")
    module = example("dask_field")
    objects = module.catalogue(300)
    whole = kr.draw_field(*objects, 300, module.SCALE, pixel=True, accuracy=1e-7)
    cluster = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **cluster) as local, distributed.Client(local):
        field = module.lazy_field(objects, 300, 128)
        assert field.npartitions == 9
        assert np.abs(field.compute() - whole).max() < min(0.02, 1e-5 * whole.max())


def test_the_patch_is_galsims_with_the_wings_put_back(example, tmp_path, monkeypatch):
    pytest.importorskip("galsim")
    pytest.importorskip("matplotlib")
    module = example("rubin_patch")
    monkeypatch.setattr(module, "GALAXIES", 40)  # GalSim takes seconds for all of them.
    for name in "flux", "radius", "share", "q", "angle":
        monkeypatch.setattr(module, name, getattr(module, name)[:40])
    for name in "x", "y":
        monkeypatch.setattr(module, name, getattr(module, name)[-40 - module.STARS :])
    monkeypatch.setattr(sys, "argv", ["rubin_patch.py", str(tmp_path / "patch.png")])
    module.main()
    ours, theirs = module.with_kresample(), module.with_galsim()
    assert 1e-4 < np.abs(ours - theirs).max() / ours.max() < 1e-2
    assert ours.sum() > theirs.sum()
    assert (tmp_path / "patch.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("unit", ["deg", "arcsec"])
def test_chunks_under_a_distorted_wcs_make_up_the_whole(example, unit):
    pytest.importorskip("dask.distributed")
    fits, wcs = pytest.importorskip("astropy.io.fits"), pytest.importorskip("astropy.wcs")
    step = 0.2 / 3600 if unit == "deg" else 0.2
    cards = {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "CDELT1": -step, "CDELT2": step}
    cards |= {"A_ORDER": 2, "B_ORDER": 2, "A_2_0": 2e-5, "B_1_1": -1e-5, "CRPIX1": 40, "CRPIX2": 9}
    sky = wcs.WCS(fits.Header(cards | {"CUNIT1": unit, "CUNIT2": unit}), preserve_units=True)
    module = example("dask_field")
    objects = module.catalogue(200)
    whole = kr.draw_field(*objects, 200, sky, pixel=True, accuracy=1e-7)
    found = module.lazy_field(objects, 200, 128, sky).compute(scheduler="synchronous")
    assert np.abs(found - whole).max() < 1e-5 * whole.max()
