"""Padding, edges and grids: the noise that a stamp's drawing really holds."""

import pickle
import re

import galsim
import numpy as np
import pytest

import kresample as kr
import oracle
import scenes

PSF = kr.Moffat(beta=2.5, fwhm=0.7)


@pytest.mark.parametrize("seed", range(1, 5))
def test_padding_counts_in_neither_flux_nor_centroid(seed):
    pixels = scenes.gaussian((40, 33), 3, (2, -1))
    stamp = kr.Stamp(pixels, 0.03, noise=1e-4)
    padded = stamp.pad_with_noise(100, seed).pad_with_noise((453, 300), seed + 9)
    for own in padded, pickle.loads(pickle.dumps(padded)), (padded + padded) / 2:
        assert own.flux == pytest.approx(pixels.sum(), rel=1e-12)
        assert own.centroid == pytest.approx((0.06, -0.03), abs=1e-6)
    scaled = padded.with_flux(5).sample(0.015, 0.015) / stamp.sample(0.015, 0.015)
    assert scaled == pytest.approx(5 / pixels.sum())


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_padded_real_galaxy_has_galsims_flux(data_dir, seed):
    catalog = galsim.RealGalaxyCatalog("AEGIS_F814w_catalog.fits", dir=str(data_dir))
    real = galsim.RealGalaxy(catalog, index=0, noise_pad_size=13.6, rng=galsim.BaseDeviate(seed))
    assert kr.from_galsim(real).flux == pytest.approx(real.flux, rel=1e-6)
    assert real.flux == pytest.approx(3.58, abs=0.005)


@pytest.mark.parametrize("degrees", [0, 30])
@pytest.mark.parametrize("treatment", ["whiten", "symmetrize"])
def test_noise_that_ends_within_the_image_says_how_far_to_pad(treatment, degrees):
    def treated(stamp):
        seen = stamp.rotate(degrees=degrees).convolve(PSF)
        noise = pickle.loads(pickle.dumps(seen.noise(0.2, pixel=True)))
        return getattr(noise, treatment)(seen.draw(48, 0.2, pixel=True), 1)

    stamp = kr.Stamp(scenes.noise((46, 70)), 0.03, noise=1.0)
    with pytest.raises(ValueError, match="pad_with_noise") as caught:
        treated(stamp)
    side = int(re.search(r"at least (\d+) pixels", str(caught.value))[1])
    turn = np.radians(degrees)
    assert side == np.ceil(48 * 0.2 / 0.03 * (np.cos(turn) + np.sin(turn)) - 1e-6)
    treated(stamp.pad_with_noise(side, 2))


@pytest.mark.parametrize("kernel", ["quintic", "linear", "lanczos3", "nearest", "sinc"])
@pytest.mark.parametrize("shape", [(9, 9), (8, 10), (8, 9)])
def test_a_stamp_on_its_own_grid_keeps_its_noise(kernel, shape):
    own = kr.Noise(3.0, [[0, 0.1, 0.05], [0.3, 1, 0.3], [0.05, 0.1, 0]])
    stamp = kr.Stamp(np.ones(shape), 0.2, x_kernel=kernel, noise=own)
    assert stamp.noise(0.2).covariance(2) == pytest.approx(own.covariance(2), abs=0.03)
    turned = (2 * stamp.rotate(degrees=90).shift(0.4, -0.2)).noise(0.2).covariance(2)
    assert turned == pytest.approx(4 * np.rot90(own.covariance(2)), abs=0.12)


@pytest.mark.parametrize("shift", [0.1, 0.25, 0.5])
def test_a_shift_between_the_pixels_smooths_it(shift):
    weights = oracle.kernel_values("quintic", np.arange(-4, 5) - shift)
    noise = kr.Stamp(np.ones((8, 8)), noise=1.0).shift(shift, 0).noise(1)
    assert noise.variance == pytest.approx(weights @ weights, rel=1e-3)
    assert noise.covariance(1)[1, 2] == pytest.approx(weights[1:] @ weights[:-1], abs=1e-3)
