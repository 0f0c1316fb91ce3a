"""A small stamp is summed directly, on a lattice that slants with it."""

import numpy as np
import pytest

import kresample as kr
import scenes
from scenes import error_over_accuracy

TARGETS = {
    "gaussian": lambda lib: lib.Gaussian(sigma=1.4),
    "wings": lambda lib: lib.Moffat(beta=2.2, fwhm=3).shear(0.1, 0.05),
    "aliased": lambda lib: lib.Gaussian(sigma=0.45),
}


def check(scene, shape, accuracy, **options):
    plan = scene(kr).plan(shape, 1.0, accuracy=accuracy, **options)
    assert plan.stamps[0].summed
    assert error_over_accuracy(scene, shape, 1.0, accuracy, **options) <= 1


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("angle", [0, 1, 30, 45, 70, 90, 135, 200])
def test_at_any_angle(angle, target, vector_path):
    def scene(lib):
        galaxy = lib.Stamp(scenes.galaxy((10, 13))).shear(0.05, 0.1).rotate(degrees=angle)
        return galaxy.convolve(TARGETS[target](lib))

    check(scene, (18, 21), 1e-8 if angle % 2 else 1e-5, pixel=angle < 90 or target != "gaussian")


@pytest.mark.parametrize("shape", [(1, 9), (8, 1), (2, 2), (7, 12), (16, 5)])
@pytest.mark.parametrize("flip", [[[0.9, 0.3], [0.2, -1.1]], [[0.3, 1], [1.2, 0.1]]])
def test_every_shape_and_flip(shape, flip):
    def scene(lib):
        return lib.Stamp(scenes.noise(shape)).distort(flip).convolve(lib.Gaussian(sigma=1.2))

    check(scene, (20, 17), 1e-10)


@pytest.mark.parametrize("center", [(-9.3, 4), (30, 25.5), (8, -12)])
def test_the_slanted_copies_stay_off_a_window_beside_the_source(center):
    def scene(lib):
        galaxy = lib.Stamp(scenes.flat((9, 14))).rotate(degrees=38)
        return galaxy.convolve(lib.Moffat(beta=2.5, fwhm=3))

    check(scene, (16, 19), 1e-6, center=center)


def test_a_large_stamp_is_interpolated_to_the_same_image():
    small = scenes.galaxy((21, 17))
    profiles = [
        kr.Stamp(np.pad(small, border, constant_values=1e-12))
        .rotate(degrees=25)
        .convolve(kr.Gaussian(sigma=1.5))
        for border in (0, 500)
    ]
    assert [profile.plan(40, 1.0).stamps[0].summed for profile in profiles] == [True, False]
    summed, interpolated = (profile.draw(40, 1.0) for profile in profiles)
    assert np.abs(summed - interpolated).max() < 1e-5 * summed.max()


@pytest.mark.parametrize("choice", [{"pad": 3}, {"k_kernel": "quintic"}])
def test_the_users_own_interpolation_is_kept(choice):
    profile = kr.Stamp(scenes.galaxy((10, 13)), **choice).convolve(kr.Gaussian(sigma=1.4))
    assert not profile.plan().stamps[0].summed
