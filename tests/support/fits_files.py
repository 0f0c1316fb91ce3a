"""Small made-up files in the formats that the readers take."""

import numpy as np
from astropy.io import fits
from astropy.table import Table


def blob(shape, sigma, dx=0.0, dy=0.0):
    """A unit-flux Gaussian near the middle."""
    y, x = np.indices(shape) - (np.reshape(shape, (2, 1, 1)) - 1) / 2
    image = np.exp(-((x - dx) ** 2 + (y - dy) ** 2) / (2 * sigma**2))
    return image / image.sum()


def lopsided(shape=(30, 34), flux=1.0):
    """An image that every turn and flip changes."""
    return flux * (0.7 * blob(shape, 2.4, -1, 0.5) + 0.3 * blob(shape, 2.0, 3, 1.5))


def write_image(path, image, **cards):
    """A card is a value, or (value, comment)."""
    hdu = fits.PrimaryHDU(image)
    hdu.header.update(cards)
    hdu.writeto(path)
    return path


def star_wcs(degrees=0.0, **changes):
    """A tangent plane of 0.2 arcsec pixels, centred on a 49 x 49 image at (150, 2)."""
    cos, sin = (0.2 / 3600 * f(np.radians(degrees)) for f in (np.cos, np.sin))
    cards = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 150.0, "CRVAL2": 2.0}
    cards |= {"CRPIX1": 25.0, "CRPIX2": 25.0}
    cards |= {"CD1_1": -cos, "CD1_2": sin, "CD2_1": sin, "CD2_2": cos} | changes
    return {key: value for key, value in cards.items() if value is not None}


def astropy_jacobian(wcs, x, y):
    """In arcseconds west and north, from astropy's own offsets between neighbouring pixels."""
    middle = wcs.pixel_to_world(x, y)
    around = wcs.pixel_to_world(np.add(x, [1, 0, -1, 0]), np.add(y, [0, 1, 0, -1]))
    east, north = (angle.arcsec for angle in middle.spherical_offsets_to(around))
    return np.array([east[2:] - east[:2], north[:2] - north[2:]]) / 2


def replace_cards(path, **lines):
    """Puts raw text in the place of the cards with these keywords."""
    stored = path.read_bytes()
    for keyword, line in lines.items():
        at = stored.index(f"{keyword:8}=".encode())
        stored = stored[:at] + line.ljust(80).encode() + stored[at + 80 :]
    path.write_bytes(stored)
    return path


def write_hdus(path, images):
    fits.HDUList([fits.PrimaryHDU(images[0]), *map(fits.ImageHDU, images[1:])]).writeto(path)


def write_survey(path):
    """A turned field in the extension SCI, with one bad pixel."""
    field = lopsided((200, 200), flux=40)
    field[90, 95] = np.nan
    header = fits.Header(star_wcs(20, CRPIX1=105.0, CRPIX2=60.0))
    fits.ImageHDU(field, header, name="SCI").writeto(path)


def write_table(path, columns):
    table = np.rec.fromarrays(list(columns.values()), names=list(columns))
    fits.BinTableHDU(table).writeto(path, overwrite=True)
    return path


def write_catalog(folder, rows=6, stored=6, **changes):
    """Row i has IDENT 100 + i and a flux of 1 + i % stored. A column set to None is left out."""
    folder.mkdir(exist_ok=True)
    write_hdus(folder / "galaxies.fits", [lopsided(flux=1 + i) for i in range(stored)])
    write_hdus(folder / "psfs.fits", [(2 + i) * blob((15, 15), 1.2) for i in range(2)])
    index = np.arange(rows)
    columns = {
        "IDENT": 100 + index,
        "GAL_FILENAME": ["galaxies.fits"] * rows,
        "GAL_HDU": index % stored,
        "PSF_FILENAME": ["psfs.fits"] * rows,
        "PSF_HDU": index % 2,
        "PIXEL_SCALE": np.full(rows, 0.03),
        "MAG": 22.0 + index % stored,
        "WEIGHT": np.ones(rows),
        "NOISE_VARIANCE": np.full(rows, 1e-6),
        **changes,
    }
    kept = {name: column for name, column in columns.items() if column is not None}
    return write_table(folder / "catalog.fits", kept)


def psfex_chip(planes, **changes):
    """By default linear in x and y, which takes three planes. A card set to None is left out."""
    terms, ny, nx = planes.shape
    mask = fits.Column("PSF_MASK", f"{planes.size}E", dim=f"({nx},{ny},{terms})", array=[planes])
    chip = fits.BinTableHDU.from_columns([mask], name="PSF_DATA")
    cards = {"POLNAXIS": 2, "POLNGRP": 1, "POLDEG1": 1, "PSF_SAMP": 0.8}
    cards |= {"POLGRP1": 1, "POLNAME1": "X_IMAGE", "POLZERO1": 1000.0, "POLSCAL1": 2000.0}
    cards |= {"POLGRP2": 1, "POLNAME2": "Y_IMAGE", "POLZERO2": 2000.0, "POLSCAL2": 4000.0}
    cards |= {"PSFNAXIS": 3, "PSFAXIS1": nx, "PSFAXIS2": ny, "PSFAXIS3": terms} | changes
    chip.header.update({key: value for key, value in cards.items() if value is not None})
    return chip


def piff_tables(**changes):
    """Of a 7 x 7 model that is linear in u and v, on chip 4. `changes` has columns, by table."""
    x, y = np.meshgrid(np.linspace(50, 2000, 4), np.linspace(50, 4000, 4))
    stars = {"x": x.ravel(), "y": y.ravel(), "u": 900 - 0.26 * y.ravel(), "v": -0.26 * x.ravel()}
    same = {"chipnum": 4, "dudx": 0, "dudy": -0.26, "dvdx": -0.26, "dvdy": 0}
    star = blob((7, 7), 1.1)
    slopes = [1e-4 * (blob((7, 7), 1.1, *step) - star) for step in ((0, 1), (1, 0))]
    tables = {
        "psf": {"type": ["Simple"]},
        "psf_stars": stars | {name: np.full(x.size, value) for name, value in same.items()},
        "psf_model": {"type": ["PixelGrid"], "scale": [0.3], "size": [7]},
        "psf_interp": {"type": ["BasisPolynomial"], "order": [1]},
        "psf_interp_solution": {"q": [np.reshape([star, *slopes], (3, -1)).T]},
    }
    return {name: tables.get(name, {}) | changes.get(name, {}) for name in tables | changes}


def write_piff(path, tables=None):
    tables = tables or piff_tables()
    hdus = [fits.BinTableHDU(Table(columns), name=name) for name, columns in tables.items()]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(path)
    return path


def write_psfex(path, *chips):
    if not chips:
        star = blob((25, 25), 2.2)
        slopes = [blob((25, 25), 2.2, *step) - star for step in 0.2 * np.eye(2)]
        chips = [psfex_chip(np.array([star, *slopes]))]
    fits.HDUList([fits.PrimaryHDU(), *chips]).writeto(path)
    return path
