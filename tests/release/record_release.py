"""Records what a release stores and offers, for the tests in this folder.

With that release installed, and from its source tree: python path/to/record_release.py
It writes a folder named after the version beside this script. Never record a version again.
"""

import argparse
import contextlib
import dataclasses
import inspect
import json
import os
import pickle
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "support"))

import kresample as kr
from fits_files import blob, lopsided, psfex_chip, write_hdus, write_image, write_psfex, write_table
from kresample._cli import build_parser, main

FOLDER = b"@FOLDER@"
"""Stands in stored pickles for the folder that they are opened in."""
OPERATOR = re.compile(r"__(?!getstate|setstate|reduce)\w+__")
GRID = "--shape 12,14 --out-scale 0.1 --accuracy 1e-7"
DRAWINGS = {
    "plain.fits": "galaxy.fits --scale 0.05 --rotate 30 --k-kernel quintic --pad 6",
    "lensed.fits.gz": f"galaxy.fits --psf psfs.fits --psf-on-input-grid --floor 1e-5 {GRID} "
    "--rotate 30 --shear 0.03,-0.02 --magnify 1.1 --shift 0.02,-0.01 --out-center 6,5 "
    "--target moffat:beta=4,fwhm=0.4",
    "psfex.fits": "galaxy.fits --target chip.psf --target-at 900,1500 --target-scale 0.1 "
    "--shape 12 --out-scale 0.1,0.01,-0.02,0.11 --accuracy 1e-7",
}
RUNS = {
    "run-formula": f"--target moffat:beta=4,fwhm=0.4 --shear 0.02,0 --seed 7 --pairs {GRID}",
    "run-image": f"--target star.fits --target-scale 0.1 --magnify 1.1 --shift 0.02,0 {GRID}",
}


def draw_command(output, to):
    source, *options = shlex.split(DRAWINGS[output])
    return ["draw", source, to, *options]


def run_command(folder):
    return ["catalog", "catalog.fits", folder, "--chunk-size", "2", *shlex.split(RUNS[folder])]


def picture(profile):
    return profile.draw((12, 14), 0.1, accuracy=1e-7, pixel=False)


def python_interface():
    """The parameters of each public name, as [name, kind, default]; None for an attribute."""

    def parameters(function):
        if not inspect.isfunction(function):
            return None
        return [
            [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
            for each in inspect.signature(function).parameters.values()
        ]

    interface = {}
    for name in kr.__all__:
        value = getattr(kr, name)
        interface[name] = parameters(value)
        if inspect.isclass(value):
            for member, found in inspect.getmembers(value):
                is_ours = str(getattr(found, "__module__", "")).startswith("kresample")
                is_plain = not member.startswith("_") and not hasattr(Exception, member)
                if is_plain or (is_ours and OPERATOR.fullmatch(member)):
                    interface[f"{name}.{member}"] = parameters(found)
        if dataclasses.is_dataclass(value):
            interface |= {f"{name}.{field.name}": None for field in dataclasses.fields(value)}
    return interface


def command_line_interface():
    """Each command's arguments, as [how many values, whether it is required]."""
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    interface = {}
    for command, parser in commands.choices.items():
        positions = iter(range(1, 10))
        for action in parser._actions:
            for flag in action.option_strings or [next(positions)]:
                interface[f"{command} {flag}"] = [action.nargs, action.required]
    return interface


def cpp_interface(include):
    """The public names that kresample.hpp gives."""
    headers = sorted(include.glob("kresample/*.hpp"))
    text = re.sub(r"//.*", "", "".join(header.read_text() for header in headers))
    words = sorted(set(re.findall(r"\b[A-Za-z]\w+", text)) - {"detail", "operator", "template"})
    source = "#include <kresample/kresample.hpp>\n"
    source += "".join(f"namespace probe {{ using kresample::{word}; }}\n" for word in words)
    command = ["clang++", "-std=c++17", "-ferror-limit=0", "-fsyntax-only", f"-I{include}"]
    errors = subprocess.run(
        [*command, "-xc++", "-"], input=source, capture_output=True, text=True
    ).stderr
    absent = {int(line) - 2 for line in re.findall(r"<stdin>:(\d+):\d+: error", errors)}
    return {"kresample.hpp": [word for i, word in enumerate(words) if i not in absent]}


def write_inputs():
    sky = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 150.0, "CRVAL2": 60.0}
    sky |= {"CRPIX1": 10.5, "CRPIX2": 9.5, "CD1_1": -0.05 / 3600, "CD2_2": 0.05 / 3600}
    galaxy = lopsided((18, 20), flux=40).astype("f4")
    write_image("galaxy.fits", galaxy, **sky)
    write_image("cutout.fits", galaxy, **sky | {"CRPIX1": -9000.0, "CRPIX2": 500.0})
    write_image("star.fits", blob((17, 17), 1.8).astype("f4"))
    write_hdus("psfs.fits", [blob((9, 9), 0.8).astype("f4")])
    star = blob((15, 15), 1.6)
    planes = [star, blob((15, 15), 1.6, 0.2, 0) - star, blob((15, 15), 1.6, 0, 0.2) - star]
    write_psfex("chip.psf", psfex_chip(np.array(planes)))
    columns = {"IDENT": [100, 101, 102], "PIXEL_SCALE": [0.05, 0.04, 0.045]}
    columns |= {"GAL_FILENAME": ["galaxy.fits"] * 3, "GAL_HDU": [0] * 3}
    columns |= {"PSF_FILENAME": ["psfs.fits"] * 3, "PSF_HDU": [0] * 3, "MAG": [22.0, 23.0, 24.0]}
    write_table("catalog.fits", columns)


def write_pickles():
    """Returns the images that the pickled objects gave."""
    psf, target = kr.read_stamp("psfs.fits", scale=0.05), kr.Gaussian(fwhm=0.4)
    stamp = kr.Stamp(
        lopsided((18, 20), 300), [[0.05, 0.004], [0, 0.06]], center=(9, 8), x_kernel="lanczos5"
    )
    recipe = kr.Stamp(lopsided((18, 20)), 0.05, k_kernel="quintic", pad=6)
    profiles = {
        "stamp": stamp,
        "recipe": recipe.convolve(target),
        "gaussian": target,
        "moffat": kr.Moffat(beta=4, fwhm=0.4),
        "kolmogorov": kr.Kolmogorov(fwhm=0.3),
        "airy": kr.Airy(lam_over_diam=0.25, obscuration=0.3),
        "lensed": stamp.deconvolve(psf, floor=1e-3, band_limit=0.8)
        .rotate(degrees=30)
        .shear(0.1, 0.2)
        .shift(0.1, -0.05)
        .convolve(target)
        .with_flux(7),
    }
    catalog, model = kr.read_catalog("catalog.fits")[[2, 0]], kr.read_psfex("chip.psf")
    sheared = kr.metacal(blob((15, 15), 2), blob((13, 13), 1.5), 0.2)
    objects = {
        "profiles": profiles,
        "cancelling": (target.convolve(psf), psf),
        "kernels": [kr.kernel(name) for name in ("quintic", "sinc", "lanczos3", "lanczos5-raw")],
        "psfex": model,
        "plan": profiles["recipe"].plan(12, 0.1),
        "metacal": sheared,
        "error": kr.LimitError("too large"),
    }
    for name, value in objects.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(value))
    # Protocol 0 is text, in which the folder's name can be replaced.
    stored = pickle.dumps(catalog, 0).replace(os.fsencode(os.getcwd()), FOLDER)
    Path("catalog.pickle").write_bytes(stored)
    return {name: picture(profile) for name, profile in profiles.items()} | {
        "catalog": picture(catalog[0].convolve(target)),
        "psfex": model.at(900, 1500).array,
        "metacal": sheared.images["1p"],
    }


def write_outputs():
    """Returns what was read from the drawings, and what the missing cubes held."""
    from astropy.io import fits

    values = {}
    for output in DRAWINGS:
        assert main(draw_command(output, output)) == 0
        values[output] = picture(kr.read_stamp(output))
    assert main(["draw", "cutout.fits", "off-axis.fits", "--shape", "12,14"]) == 0
    for folder in RUNS:
        assert main(run_command(folder)) == 0
        last = Path(folder, "cube-00001.fits")
        values[folder] = np.array(fits.getdata(last))
        last.unlink()
    return values


if __name__ == "__main__":
    interface = {
        "python": python_interface(),
        "command line": command_line_interface(),
        "c++": cpp_interface(Path("cpp/include").resolve()),
    }
    home = Path(__file__).with_name(kr.__version__)
    (home / "stored").mkdir(parents=True)
    parts = (
        f'"{part}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in names.items()) + "\n}"
        for part, names in interface.items()
    )
    (home / "interface.json").write_text("{" + ",\n".join(parts) + "}\n")
    with contextlib.chdir(home / "stored"):
        write_inputs()
        np.savez_compressed("../values.npz", **write_pickles(), **write_outputs())
