"""Sums and multiples of profiles, and adding into an image."""

import pickle
import threading

import numpy as np
import pytest

import kresample as kr
import oracle
from scenes import galaxy, gaussian, star

ROUND = kr.Gaussian(sigma=1.5)


def blobs(shape, terms):
    """Gaussians on unit pixels, each (flux, sigma, x, y)."""
    y, x = (np.arange(side) - (side - 1) / 2 for side in shape)
    flux, sigma, x0, y0 = np.array(terms, float).T[:, :, None]
    down, across = (np.exp(-((d / sigma) ** 2) / 2) for d in (y - y0, x - x0))
    return (flux / (2 * np.pi * sigma**2) * down).T @ across


def blob_sum(terms):
    return sum(flux * kr.Gaussian(sigma=sigma).shift(x, y) for flux, sigma, x, y in terms)


def error(image, exact):
    return np.abs(image - exact).max() / np.abs(exact).max()


def test_arithmetic():
    a, b = 3 * ROUND, kr.Gaussian(sigma=2).shift(1, 2) * 2
    first, second = blobs((20, 21), [(3, 1.5, 0, 0)]), blobs((20, 21), [(2, 2, 1, 2)])
    for combine in [
        lambda a, b: a + b,
        lambda a, b: a - b,
        lambda a, b: -a + b / 4,
        lambda a, b: np.float32(2) * (a - b) * np.int64(3),
        lambda a, b: sum([a, b, a]),
    ]:
        assert error(combine(a, b).draw((20, 21), 1, pixel=False), combine(first, second)) < 1e-5
        assert combine(a, b).flux == pytest.approx(combine(3, 2))
    assert (a + b).with_flux(1).flux == 1


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: ROUND + 1, TypeError, "unsupported operand"),
        (lambda: 1 + ROUND, TypeError, "unsupported operand"),
        (lambda: ROUND * ROUND, TypeError, "convolve"),
        (lambda: ROUND / ROUND, TypeError, "deconvolve"),
        (lambda: np.ones((3, 3)) * ROUND, ValueError, "one number"),
        (lambda: ROUND * np.nan, ValueError, "finite"),
        (lambda: ROUND / 0, ValueError, "not zero"),
        (lambda: 1e308 * ROUND + 1e308 * ROUND, ValueError, "overflows"),
        (lambda: (0.1 * ROUND + 0.2 * ROUND - 0.3 * ROUND).with_flux(1), ValueError, "zero flux"),
        (lambda: ROUND.deconvolve(ROUND - ROUND.dilate(2)), ValueError, "zero flux"),
        (lambda: ROUND.draw(9, 1, add=True), ValueError, "pass it as out"),
        (lambda: ROUND.draw(9, 1, add="no"), TypeError, "True or False"),
        (lambda: (1e50 * ROUND).draw(scale=1, out=np.ones((9, 9), "f4")), ValueError, "float32"),
        (lambda: (kr.Stamp(star()).convolve(ROUND) + ROUND).sample(0, 0), ValueError, "use draw"),
    ],
)
def test_mistakes(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


def parts(lib):
    return [
        lib.Stamp(galaxy((9, 11)), 0.8).shift(1, -2),
        lib.Stamp(galaxy((8, 8), 1)).deconvolve(lib.Stamp(gaussian(7, 0.7))).with_flux(-20),
        lib.Moffat(beta=3, fwhm=2).shear(0.2).with_flux(30),
    ]


def test_a_sum_is_transformed_and_convolved_term_by_term():
    def lensed(profile):
        return profile.shift(0.5, 1).rotate(degrees=30).shear(0.1, 0.2).magnify(1.2)

    def psfs(lib):
        return [lib.Gaussian(sigma=1.5).with_flux(0.7), lib.Gaussian(sigma=2.5).shift(1, 0)]

    profile = lensed(sum(parts(kr))).convolve(sum(psfs(kr)))
    terms = [lensed(part).convolve(psf) for part in parts(oracle) for psf in psfs(oracle)]
    exact = sum(term.draw((20, 23), 1.1, pixel=True)[0] for term in terms)
    assert error(profile.draw((20, 23), 1.1, pixel=True), exact) < 1e-5
    u, v = np.random.default_rng(0).uniform(-0.2, 0.2, (2, 30))
    assert error(profile.fourier(u, v, accuracy=1e-7), sum(t.fourier(u, v) for t in terms)) < 1e-5
    plan = profile.plan((20, 23), 1.1, pixel=True)
    assert plan.peak == pytest.approx(np.abs(exact).max(), rel=1e-4)
    assert [stamp.deconvolved for stamp in plan.stamps].count(True) == 2
    assert plan.band_error + plan.folding_error + plan.interpolation_error < 1e-5


def test_stamps_are_sampled_and_give_the_default_grid():
    a, b = galaxy((9, 11)), galaxy((9, 11), 1)
    both = kr.Stamp(a, 0.5) - 2 * kr.Stamp(b, 0.5)
    assert error(both.draw(), a - 2 * b) < 1e-14
    assert both.sample(0.5, -1) == pytest.approx(4 * (a - 2 * b)[2, 6])
    assert (ROUND + both).draw().shape == (9, 11)


def moffat_image(shape, x0, y0, beta=2.5, fwhm=3):
    y, x = (np.arange(side) - (side - 1) / 2 for side in shape)
    r0_squared = fwhm**2 / 4 / (2 ** (1 / beta) - 1)
    squares = np.add.outer((y - y0) ** 2, (x - x0) ** 2)
    return (beta - 1) / (np.pi * r0_squared) * (1 + squares / r0_squared) ** -beta


@pytest.mark.parametrize("step", [0.3, 1e-2, 1e-4])
def test_terms_that_cancel_keep_the_accuracy_of_what_is_left(step):
    psf = kr.Moffat(beta=2.5, fwhm=3)
    exact = moffat_image((32, 32), step, 0) - moffat_image((32, 32), 0, 0)
    assert error((psf.shift(step, 0) - psf).draw(32, 1, pixel=False), exact) < 1e-5


def test_terms_that_cancel_whole():
    stamp = kr.Stamp(galaxy((9, 9))).convolve(ROUND)
    assert (stamp + ROUND - stamp - ROUND).plan(9, 1).method == "empty"
    nothing = ROUND.convolve(ROUND) - ROUND.dilate(np.sqrt(2))
    assert np.abs(nothing.draw(15, 1)).max() < 1e-10 * 2 / (9 * np.pi)


@pytest.mark.parametrize(("count", "spread", "beta"), [(40, 200, 2.5), (150, 40, 1.6), (30, 3, 2)])
def test_the_wings_of_a_crowd_add_up(count, spread, beta):
    places = np.random.default_rng(count).uniform(-spread, spread, (count, 2))
    crowd = sum(kr.Moffat(beta=beta, fwhm=3).shift(x, y) for x, y in places)
    exact = sum(moffat_image((200, 260), x, y, beta) for x, y in places)
    assert error(crowd.draw((200, 260), 1, accuracy=1e-4, pixel=False), exact) < 1e-4


def test_an_echo_beyond_a_quiet_gap_is_drawn():
    psf = np.zeros((1, 41))
    psf[0, [20, 40]] = 1, 0.3
    echoing = kr.Gaussian(sigma=2).deconvolve(kr.Stamp(psf, x_kernel="sinc"))
    terms = [((-0.3) ** n, 2, 20 * n, 0) for n in range(15)] + [(1, 1.5, -99, 9)]
    assert (
        error(
            (echoing + ROUND.shift(-99, 9)).draw((99, 600), 1, pixel=False), blobs((99, 600), terms)
        )
        < 1e-5
    )


@pytest.mark.parametrize(
    "terms",
    [
        [(1, 1.5, 0, 0), (1, 1.5, 1e7, -1e7)],
        [(1, 1, 3, 0), (1e4, 300, 0, 0)],
        [(1, 2, 45, 0), (1, 1, 0, 9)],
    ],
)
def test_terms_far_apart_or_of_other_sizes_cost_what_they_do_alone(terms):
    assert error(blob_sum(terms).draw(80, 1, pixel=False), blobs((80, 80), terms)) < 1e-5
    alone = sum(blob_sum([term]).plan(80, 1, pixel=False).points for term in terms)
    assert blob_sum(terms).plan(80, 1, pixel=False).points <= 2 * alone


def test_ten_thousand_terms_on_a_small_stack():
    terms = np.random.default_rng(1).uniform((0.5, 1, -150, -150), (1, 2, 150, 150), (10_000, 4))
    results = []

    def work():
        total = blob_sum(terms[:1])
        for term in terms[1:]:
            total = (total + blob_sum([term])).shift(0, 0)
        restored = pickle.loads(pickle.dumps(total))
        results.extend([repr(restored), restored.draw(300, 1, accuracy=1e-3, pixel=False)])

    before = threading.stack_size(512 * 1024)
    thread = threading.Thread(target=work)
    thread.start()
    threading.stack_size(before)
    thread.join()
    assert "a sum of 10000 terms" in results[0]
    assert error(results[1], blobs((300, 300), terms)) < 1e-3


def test_a_sum_that_doubles_again_and_again_is_reported():
    total = ROUND
    for _ in range(60):
        total = (total + total.shift(1, 0)) / 2
    assert pickle.loads(pickle.dumps(total)).flux == 1
    with pytest.raises(kr.LimitError, match=r"multiply out into 1\.15292e"):
        total.draw(9, 1)


def test_a_sum_is_removed_as_a_psf():
    psf = kr.Gaussian(sigma=1) + 0.25 * kr.Gaussian(sigma=2).shift(0.5, 0)
    blurred = blobs((61, 61), [(1, np.hypot(2, 1), 0, 0), (0.25, np.hypot(2, 2), 0.5, 0)])
    blend = kr.Stamp(blurred, x_kernel="sinc") + 2 * kr.Stamp(blurred, x_kernel="sinc").shift(60, 9)
    found = blend.deconvolve(psf).convolve(ROUND).draw((70, 160), 1)
    assert error(found, blobs((70, 160), [(1, 2.5, 0, 0), (2, 2.5, 60, 9)])) < 1e-5


def test_a_summed_psf_cancels_itself_even_after_a_pickle():
    psf, a, b = ROUND + 0.2 * ROUND.dilate(2), galaxy((9, 9)), galaxy((9, 9), 1)
    blend = kr.Stamp(a).deconvolve(psf) + kr.Stamp(b).deconvolve(psf)
    blend, psf = pickle.loads(pickle.dumps((blend, psf)))
    assert error(blend.convolve(psf).draw(), a + b) < 1e-14
    assert error(psf.convolve(blend).draw(), a + b) < 1e-14


def test_repr():
    assert repr((ROUND + 2 * ROUND.shift(1, 0) - ROUND).dilate(2)) == (
        "<Profile of flux 2: ([flux 1: Gaussian(sigma=1.5)] + [flux 2, shift (1, 0): "
        "Gaussian(sigma=1.5)] + [flux -1: Gaussian(sigma=1.5)]) mapped by 2>"
    )


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("add", [False, True])
@pytest.mark.parametrize("profile", [ROUND, kr.Stamp(star()), ROUND + ROUND.shift(2, 1), 0 * ROUND])
def test_drawing_into_part_of_an_image(profile, add, dtype):
    field = np.random.default_rng(2).normal(size=(30, 40)).astype(dtype)
    expected, part = field.copy(), np.s_[25:5:-1, 3:33:2]
    expected[part] = profile.draw((20, 15), 1, dtype=dtype) + (field[part] if add else 0)
    cube = np.array([field] * 9)
    profile.draw(scale=1, out=field[part], add=add)
    # An addition into float32 is rounded once, and `expected` twice.
    rounding = 2**-22 if add and dtype == np.float32 else 0
    np.testing.assert_allclose(field, expected, rtol=rounding, atol=rounding / 10)
    kr.draw_many([profile] * 9, (20, 15), 1, out=cube[(slice(None), *part)], add=add)
    assert np.array_equal(cube, [field] * 9)


def test_the_bits_are_the_same_on_any_number_of_threads():
    field = blob_sum(np.random.default_rng(3).uniform((1, 1, -40, -40), (9, 3, 40, 40), (99, 4)))
    image = field.draw(100, 1, threads=1)
    assert np.array_equal(field.draw(100, 1, threads=3), image)
    assert np.array_equal(kr.draw_many([field] * 3, 100, 1, threads=2), [image] * 3)


def test_a_drawing_that_fails_adds_nothing():
    field = np.ones((9, 9))
    with pytest.raises(ValueError, match="a point"):
        (ROUND + ROUND.deconvolve(ROUND)).draw(scale=1, out=field, add=True, pixel=False)
    assert (field == 1).all()
