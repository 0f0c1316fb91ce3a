"""The rules of docs/galsim.md for where GalSim's loop over stamps puts each object."""

import galsim
import pytest

import kresample as kr
from metacal_cases import assert_images


@pytest.mark.parametrize("corner", [(1, 1), (0, 0), (-7, 5)])
@pytest.mark.parametrize("size", [(31, 31), (32, 32), (32, 31)])
@pytest.mark.parametrize("style", ["center", "offset", "whole center"])
def test_a_loop_over_stamps(style, size, corner):
    galaxy = galsim.Gaussian(sigma=0.4).shear(g1=0.2)
    image = galsim.ImageD(64, 60, xmin=corner[0], ymin=corner[1], scale=0.2)
    (nx, ny), (ix, iy), (dx, dy) = size, (25, 30), (0.3, -0.2)
    x, y = ix + dx, iy + dy
    if style == "center":
        stamp = galaxy.drawImage(nx=nx, ny=ny, scale=0.2, center=(x, y))
    else:
        true = style == "offset"
        stamp = galaxy.drawImage(nx=nx, ny=ny, scale=0.2, offset=(dx, dy), use_true_center=true)
        stamp.setCenter(ix, iy)
        if true:
            x, y = x - 0.5 * (nx % 2 == 0), y - 0.5 * (ny % 2 == 0)
    image[stamp.bounds] += stamp
    profile = kr.from_galsim(galaxy)
    found = kr.draw_field(profile, x - image.xmin, y - image.ymin, (60, 64), 0.2, pixel=True)
    assert_images(found, image.array, 1e-3)
