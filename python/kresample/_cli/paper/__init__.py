"""`kresample paper`: the table, the experiment and the figures of Bernstein & Gruen (2014)."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import values
from ..output import atomic_output, check_output
from ..plot_style import require_matplotlib
from ..unused_name import unused_name
from . import bullseye, figures, tables

DEFAULT_FOLDER = Path("kresample-paper")
FIGURES = ("error-functions.png", "ghosts.png", "folded-ghosts.png")


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "paper",
        help="reproduce Bernstein & Gruen (2014)",
        description="Compute Table 1, the shear-bias experiment and the three figures of\n"
        "Bernstein & Gruen (2014), PASP 126, 287, each with the auto kernel added.",
        epilog="examples:\n  kresample paper\n  kresample paper --out talk/figures --overwrite",
    )
    parser.add_argument(
        "--out",
        type=values.path,
        metavar="DIR",
        help=f"folder for the figures (default: {DEFAULT_FOLDER}, numbered if that is taken)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace figures that exist")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Print the two tables, and write the three figures."""
    require_matplotlib()
    folder = args.out or (DEFAULT_FOLDER if args.overwrite else unused_name(DEFAULT_FOLDER))
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is not a folder; give --out a folder for the figures")
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in FIGURES]
    for path in paths:
        check_output(path, args.overwrite)

    print(tables.kernel_table(), end="\n\n", flush=True)
    sheared = bullseye.sheared_trials()
    print(tables.bias_table(sheared), end="\n\n", flush=True)
    plots: tuple[Callable[[Path], None], ...] = (
        figures.plot_error_functions,
        lambda draft: figures.plot_ghosts(draft, bullseye.ghost_trials()),
        lambda draft: figures.plot_folded_ghosts(draft, sheared),
    )
    for path, plot in zip(paths, plots, strict=True):
        with atomic_output(path, args.overwrite) as draft:
            plot(draft)
        print(f"Wrote {path}", flush=True)
    return 0
