"""Make the pictures of tutorial.md, by running its code."""

from __future__ import annotations

import argparse
import io
import re
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the pictures are written")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    page = (Path(__file__).parents[1] / "tutorial.md").read_text(encoding="utf-8")
    names = iter(re.findall(r"\(images/tutorial/(.*?)\)", page))

    def save() -> None:
        png = io.BytesIO()
        plt.savefig(png, dpi=90)
        plt.close()
        # A palette makes the file much smaller.
        Image.open(png).convert("RGB").quantize(192).save(folder / next(names), optimize=True)

    plt.switch_backend("agg")
    plt.show = save
    exec("".join(re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE)), {})


if __name__ == "__main__":
    main()
