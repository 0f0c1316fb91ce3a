"""Our FFT beside FFTW's. It needs a C++ compiler, and FFTW in both precisions."""

from __future__ import annotations

import os
import subprocess
import tempfile
from pathlib import Path

from measure import duration, print_table

SIDES = [48, 64, 90, 128, 192, 256, 450, 1024, 2048]


def compare() -> None:
    source = Path(__file__).resolve().with_suffix(".cpp")
    include = source.parents[1] / "cpp" / "include"
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "ffts"
        build = [os.environ.get("CXX", "c++"), "-std=c++17", "-O3", f"-I{include}", str(source)]
        subprocess.run([*build, "-o", program, "-lfftw3", "-lfftw3f", "-pthread"], check=True)
        lines = subprocess.check_output([program, *map(str, SIDES)], text=True).splitlines()
    rows = []
    for precision, side, ours, *theirs in map(str.split, lines):
        ratios = [f"{float(seconds) / float(ours):.1f}×" for seconds in theirs]
        rows.append([f"{side}², {precision}", duration(float(ours)), *ratios])
    header = ["real image", "ours", "over FFTW by rows", "its estimated plan", "its measured plan"]
    print_table("The FFT beside FFTW", header, rows)


if __name__ == "__main__":
    compare()
