"""Make the picture of deconvolution.md."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from matplotlib.colors import AsinhNorm
from matplotlib.figure import Figure

import kresample as kr


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("png", type=Path)
    old, new = (kr.Airy(lam_over_diam=size).draw(41, 1.0) for size in (1.2, 2.5))
    old, new = old / old.sum(), new / new.sum()
    panels = {
        "the old PSF": old,
        "the kernel": kr.matching_kernel(old, new),
        "the new PSF": new,
        "the old one matched − the new": kr.match_psf(old, old, new) - new,
    }
    figure = Figure(figsize=(11, 2.6), layout="constrained")
    for axes, (title, image) in zip(figure.subplots(1, 4), panels.items(), strict=True):
        most = np.abs(image).max()
        norm = AsinhNorm(most / 300, -most, most)
        shown = axes.imshow(image, origin="lower", cmap="RdBu_r", norm=norm)
        figure.colorbar(shown, ticks=[-most, 0, most], format="%.1g").minorticks_off()
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(parser.parse_args().png, dpi=90)


if __name__ == "__main__":
    main()
