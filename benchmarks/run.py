"""Print kresample's speed beside its peers, its errors, and how it scales.

KRESAMPLE_DATA names the folder of real galaxies. Run it on an idle machine.
"""

from __future__ import annotations

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

import arrays
import colour
import conversion
import derivatives
import ffts
import fields
import galaxies
import jobs
import optical
import peers
import scaling
import scattered
import whitening

from kresample import _core


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="just the jobs with this in their name"
    )
    parser.add_argument("--plot", type=Path, metavar="PNG", help="also plot error against time")
    parser.add_argument(
        "--random", type=int, metavar="N", help="just N jobs that are drawn at random"
    )
    args = parser.parse_args()
    if args.plot and args.plot.exists():
        parser.error(f"{args.plot} exists; remove it or name another file")

    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "galsim", "ducc0", "finufft")
    )
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, {64 * _core.widest_vectors()}-bit vectors"
    )
    print(f"Python {platform.python_version()}, {packages}")
    folder = Path(os.environ.get("KRESAMPLE_DATA", ""))
    if not (folder / "AEGIS_F814w_catalog.fits").exists():
        parser.error("set KRESAMPLE_DATA to the folder of real images; see docs/development.md")

    if args.random:
        peers.compare((jobs.random_job(folder, i) for i in range(args.random)), 0.3, "At random")
        return
    every = [*jobs.all_jobs(folder), *optical.all_jobs(folder)]
    chosen = [job for job in every if args.only in job.name]
    peers.compare(chosen, 2, "Beside GalSim")
    arrays.compare(folder, args.only)
    galaxies.compare(args.only)
    fields.compare(folder, args.only)
    if args.plot:
        warm = jobs.hst_job("Moffat, stamps kept", *jobs.hst_galaxy(folder), jobs.MOFFAT)
        peers.plot_error_against_time([warm], args.plot)
    if not args.only:
        conversion.compare(folder, 1)
        colour.compare(3)
        derivatives.compare(folder, 2)
        whitening.compare(folder)
        scattered.compare(2)
        ffts.compare()
        scaling.threads(*jobs.hst_galaxy(folder))
        scaling.growth([128, 405, 1280, 4048])
        scaling.endurance(1_000_000)


if __name__ == "__main__":
    # GalSim would otherwise use every core.
    jobs.galsim.set_omp_threads(1)
    main()
