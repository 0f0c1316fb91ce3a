"""Drawing arrays of profiles."""

import signal
import sys

import numpy as np
import pytest

import kresample as kr
from scenes import galaxy, noise, star

RNG = np.random.default_rng(5)
COUNT, SHAPE = 40, (21, 24)
# Neighbours that are as unlike as can be.
SIGMAS, FLUXES = 10 ** RNG.uniform(-0.3, 1.3, COUNT), 10 ** RNG.uniform(-9, 9, COUNT)
MAPS, JACOBIANS = np.eye(2) + RNG.uniform(-0.3, 0.3, (2, COUNT, 2, 2))
CENTERS = RNG.uniform(5, 15, (COUNT, 2))
BLOBS = kr.Gaussian(sigma=SIGMAS).distort(MAPS) * FLUXES
BLOB = kr.Gaussian(sigma=2)


def errors(cube, sigmas=SIGMAS, fluxes=FLUXES, maps=MAPS, jacobians=JACOBIANS):
    """Of each image, over its own peak."""
    to_round = np.linalg.inv(np.reshape(sigmas, (-1, 1, 1)) * maps) @ jacobians
    offsets = np.indices(SHAPE)[::-1] - CENTERS[:, :, None, None]
    radii = np.linalg.norm(np.einsum("nij,njyx->niyx", to_round, offsets), axis=1)
    peaks = fluxes * np.abs(np.linalg.det(to_round)) / (2 * np.pi)
    exact = peaks[:, None, None] * np.exp(-(radii**2) / 2)
    return np.abs(cube - exact).max(axis=(1, 2)) / exact.max(axis=(1, 2))


@pytest.mark.parametrize(("dtype", "accuracy"), [(np.float32, 1e-5), (np.float64, 1e-9)])
def test_each_image_is_right_against_its_own_peak(dtype, accuracy):
    cube = BLOBS.draw(SHAPE, JACOBIANS, center=CENTERS, dtype=dtype, accuracy=accuracy, pixel=False)
    assert (cube.shape, cube.dtype) == ((COUNT, *SHAPE), dtype)
    assert errors(cube).max() < accuracy


def test_a_size_of_pixel_for_each():
    cube = BLOBS.draw(SHAPE, SIGMAS / 2, center=CENTERS.tolist(), pixel=False)
    assert errors(cube, jacobians=SIGMAS[:, None, None] / 2 * np.eye(2)).max() < 1e-5


def test_one_profile_on_many_grids():
    assert (
        errors(BLOB.draw(SHAPE, JACOBIANS, center=CENTERS, pixel=False), 2, 1, np.eye(2)).max()
        < 1e-5
    )


@pytest.mark.parametrize("form", [lambda array: array, list, iter], ids=["array", "list", "stream"])
def test_draw_many_takes_a_center_for_each(form):
    cube = kr.draw_many(form(BLOBS), SHAPE, 1, center=CENTERS, threads=3, pixel=False)
    assert errors(cube, jacobians=np.eye(2)).max() < 1e-5
    for centers in CENTERS[1:], np.tile(CENTERS, (2, 1)):
        with pytest.raises(ValueError, match=f"center has {len(centers)} entries, but there are"):
            kr.draw_many(form(BLOBS), SHAPE, 1, center=centers, pixel=False)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_bits_are_those_of_single_drawings_on_any_threads(dtype):
    def scene():
        source = kr.Stamp(galaxy((30, 33)), 0.1).deconvolve(kr.Stamp(star(), 0.1))
        turned = kr.stack([source, BLOB.dilate(0.1) + source])[np.arange(12) % 2]
        psfs = kr.Moffat(beta=3, fwhm=np.linspace(0.6, 0.9, 12))
        return turned.rotate(degrees=17 * np.arange(12)).convolve(psfs)

    # In reverse, so that what has been cached differs too.
    singles = [one.draw(20, 0.2, pixel=True, dtype=dtype) for one in scene()[::-1]][::-1]
    for threads in 1, 2, 7, 50:
        assert np.array_equal(
            scene().draw(20, 0.2, pixel=True, dtype=dtype, threads=threads), singles
        )


def test_adding_to_a_strided_view():
    whole = np.ones((SHAPE[1], SHAPE[0], 2 * COUNT))
    out = whole.T[::-2]
    options = {"scale": JACOBIANS, "center": CENTERS, "pixel": False}
    assert (BLOBS / FLUXES).draw(out=out, add=True, **options) is out
    assert errors(out - 1, fluxes=1).max() < 1e-5
    assert (whole.T[::2] == 1).all()


def test_stamps_give_their_own_grids():
    images = [galaxy((9, 10), seed) for seed in range(3)]
    stamps = kr.stack(kr.Stamp(image, 1 + i) for i, image in enumerate(images))
    assert np.allclose(stamps.draw(), images, rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"center": CENTERS[:3]}, "center has 3 entries, but there are 4 profiles"),
        ({"center": [(0, 0)] * 3 + [(0, np.nan)]}, "profile 3: center must be finite"),
        ({"center": np.ones((4, 3))}, "center must be a pair"),
        ({"scale": JACOBIANS[:5]}, "scale has 5 entries"),
        ({"scale": [np.eye(2)] * 3 + [np.ones((2, 2))]}, "profile 3: scale must be invertible"),
        ({"scale": None}, "profile 0: scale must be given"),
        ({"accuracy": 1}, "^accuracy must be"),
        ({"shape": 9}, "out must have 3 axes, ending in"),
        ({"out": np.zeros((5, 8, 8))}, "out has room for 5 images"),
    ],
)
def test_a_mistake_comes_before_any_work(options, message):
    out = np.zeros((4, 8, 8))
    with pytest.raises(ValueError, match=message):
        BLOBS[:4].draw(**{"scale": 1, "out": out, "threads": 1, **options})
    assert not out.any()


def test_stamps_of_different_shapes_need_one():
    with pytest.raises(ValueError, match=r"shape must be given.*\(13, 13\) and \(9, 9\)"):
        kr.stack([kr.Stamp(star()), kr.Stamp(star(9))]).draw()


@pytest.mark.parametrize("threads", [1, 5])
def test_an_error_gives_the_first_index(threads):
    fluxes = np.where(np.arange(60) % 23 == 22, 1e300, 1)
    with pytest.raises(ValueError, match=r"^profile 22: .*float32"):
        (BLOB * fluxes).draw(8, 1, dtype=np.float32, threads=threads)


@pytest.mark.parametrize(
    ("places", "start"),
    [
        ([7], "profile 7: "),
        ([2, 3, 11], "profile 2 (also 3, 11): "),
        (range(4, 27), f"profile 4 (also {', '.join(map(str, range(5, 24)))} and 3 more): "),
    ],
)
def test_a_warning_gives_the_indices(places, start):
    starved = kr.Stamp(noise((30, 30)), pad=1.25).rotate(degrees=20).convolve(BLOB)
    array = kr.stack(starved if i in places else BLOB for i in range(30))
    with pytest.warns(kr.AccuracyWarning) as caught:
        array.draw(8, 1, accuracy=1e-10, threads=3)
    assert {(str(w.message)[: len(start)], w.filename) for w in caught} == {(start, __file__)}


def test_the_progress_bar(capsys):
    pytest.importorskip("tqdm")
    BLOBS.draw(8, 1, progress=True)
    assert f"{COUNT}/{COUNT}" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs a timer's signal")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_an_array(threads):
    count = 500_000
    array, out = BLOB * np.ones(count), np.zeros((count, 1, 1))
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            array.draw(scale=1, out=out, threads=threads)
    finally:
        signal.signal(signal.SIGALRM, before)
    assert out[-1] == 0
