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
