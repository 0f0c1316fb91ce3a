"""Print kresample's speed beside its peers, its errors, and how it scales.

KRESAMPLE_DATA names the folder of real galaxies. Run it on an idle machine.
"""

from __future__ import annotations

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

import costs
import jobs
import peers
import scaling

from kresample import _core


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="just the jobs with this in their name"
    )
    parser.add_argument("--plot", type=Path, metavar="PNG", help="also plot error against time")
    args = parser.parse_args()
    if args.plot and args.plot.exists():
        parser.error(f"{args.plot} exists; remove it or name another file")

    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "galsim", "ducc0", "finufft")
    )
    print(f"{platform.machine()}, {os.cpu_count()} cores, AVX2: {_core.has_avx2()}")
    print(f"Python {platform.python_version()}, {packages}")
    folder = Path(os.environ.get("KRESAMPLE_DATA", ""))
    galaxies = jobs.hst_galaxies(folder) if (folder / "AEGIS_F814w_catalog.fits").exists() else []
    if not galaxies:
        print("Skipping the HST galaxies: set KRESAMPLE_DATA; see docs/development.md")

    chosen = [job for job in jobs.all_jobs(galaxies) if args.only in job.name]
    peers.compare(chosen, seconds=2)
    if args.plot:
        shown = [jobs.hst_job("warm", 20, *pair, cold=False) for pair in galaxies[1:2]]
        peers.plot_error_against_time([*shown, jobs.five_shears_job(48, 20)], args.plot)
    if not args.only:
        if galaxies:
            costs.compare(*galaxies[1])
            scaling.threads(*galaxies[1])
        scaling.growth([256, 512, 1024, 2048, 4096])
        scaling.endurance(1_000_000)


if __name__ == "__main__":
    # GalSim would otherwise use every core.
    jobs.galsim.set_omp_threads(1)
    main()
