"""Draws a large field as a dask.array, each chunk on its own.

    pip install "kresample[dask]"
    python examples/dask_field.py

A chunk is drawn from the whole catalogue, so it gets the wings of every object outside it. Give
the address of a scheduler to use more machines than this one.
"""

from __future__ import annotations

import argparse
import time
from typing import Any

import dask
import dask.array
import dask.distributed
import numpy as np

import kresample as kr

SCALE, SKY_NOISE = 0.2, 2.0


def catalogue(side: int, seed: int = 0) -> tuple[kr.Profile, Any, Any]:
    """Galaxies under one PSF, and their positions."""
    rng, count = np.random.default_rng(seed), side**2 // 400
    galaxies = kr.Exponential(
        half_light_radius=rng.lognormal(np.log(0.35), 0.5, count),
        flux=100 / rng.uniform(1e-4, 1, count),
    ).shear(q=rng.uniform(0.3, 1, count), degrees=rng.uniform(0, 180, count))
    return galaxies.convolve(kr.Moffat(beta=2.5, fwhm=0.8)), *rng.uniform(0, side, (2, count))


def draw_chunk(objects: tuple[kr.Profile, Any, Any], scale: Any, block_info: Any = None) -> Any:
    profiles, x, y = objects
    (bottom, top), (left, right) = block_info[None]["array-location"]
    shape = top - bottom, right - left
    if hasattr(scale, "slice"):  # A WCS has to count pixels from the chunk's corner too.
        scale = scale[bottom:top, left:right]
    options = {"pixel": True, "dtype": np.float32, "tolerance": 0.01 * SKY_NOISE}
    return kr.draw_field(profiles, x - left, y - bottom, shape, scale, threads=1, **options)


def lazy_field(
    objects: tuple[kr.Profile, Any, Any], side: int, chunk: int, scale: Any = SCALE
) -> Any:
    """Nothing is drawn until it is computed, sliced or stored. `scale` may be an astropy WCS."""
    chunks = dask.array.core.normalize_chunks(chunk, (side, side))
    # As one task, the catalogue goes to each worker once.
    shared = dask.delayed(objects, traverse=False)
    empty = np.empty((0, 0), np.float32)
    return dask.array.map_blocks(draw_chunk, shared, scale, chunks=chunks, meta=empty)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--side", type=int, default=8192, help="in pixels (default: 8192)")
    parser.add_argument("--chunk", type=int, default=2048, help="in pixels (default: 2048)")
    parser.add_argument("--scheduler", help="its address (default: a cluster on this machine)")
    arguments = parser.parse_args()
    objects = catalogue(arguments.side)
    with dask.distributed.Client(arguments.scheduler):
        field, start = lazy_field(objects, arguments.side, arguments.chunk), time.perf_counter()
        flux, peak = dask.compute(field.sum(dtype=float), field.max())
        seconds = time.perf_counter() - start
    print(f"{len(objects[0]):,} galaxies in {field.npartitions} chunks took {seconds:.1f} s")
    print(f"The image holds {flux:.6g} counts, and its brightest pixel {peak:.6g}")


if __name__ == "__main__":
    main()
