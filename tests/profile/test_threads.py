"""Batches, threads and forks give the bits of a plain loop."""

import _thread
import multiprocessing
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kresample as kr
from scenes import galaxy, noise, star


def profiles(count):
    source = kr.Stamp(galaxy((30, 33)), 0.1).deconvolve(kr.Stamp(star(), 0.1))
    return (
        source.rotate(degrees=17 * i).convolve(kr.Moffat(beta=3, fwhm=0.6 + 0.02 * (i % 20)))
        for i in range(count)
    )


def batch(count=24, **options):
    return kr.draw_many(profiles(count), (20, 22), 0.2, pixel=True, **options)


@pytest.mark.parametrize("threads", [None, 1, 2, 7])
def test_draw_many_has_the_bits_of_draw(threads):
    # In reverse, so that what the stamp has cached differs too.
    loop = [p.draw((20, 22), 0.2, pixel=True) for p in list(profiles(24))[::-1]]
    assert np.array_equal(batch(threads=threads), loop[::-1])


def test_lists_empty_batches_and_out():
    expected = batch(5)
    assert np.array_equal(kr.draw_many(list(profiles(5)), (20, 22), 0.2, pixel=True), expected)
    assert batch(0).shape == kr.draw_many([], (20, 22), 0.2).shape == (0, 20, 22)
    out = np.ones((22, 20, 10)).T[::2]
    assert batch(5, out=out) is out
    assert np.array_equal(out, expected)


def test_a_generator_longer_than_a_block():
    images = kr.draw_many((kr.Stamp([[i]]) for i in range(40)), (501, 501), 1)
    assert images.sum(axis=(1, 2)).tolist() == images[:, 250, 250].tolist() == list(range(40))


def test_profiles_are_read_lazily_and_let_go():
    class Tracked(kr.Stamp):
        pass

    alive, most, out = weakref.WeakSet(), [], np.zeros((300, 1, 1))

    def source():
        for i in range(300):
            most.append(max(len(alive), i - np.count_nonzero(out)))
            alive.add(stamp := Tracked([[1.0]]))
            yield stamp

    kr.draw_many(source(), 1, 1, threads=2, out=out)
    assert max(most) <= 12


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_stops_a_batch():
    numbers = iter(range(100_000))

    def source():
        for i in numbers:
            if i == 30:
                _thread.interrupt_main()
            yield kr.Gaussian(sigma=2)

    with pytest.raises(KeyboardInterrupt):
        kr.draw_many(source(), 16, 1, threads=2)
    assert next(numbers) < 100


def test_an_error_names_the_first_bad_profile():
    sizes = [1e9 if i in (11, 12) else 2 for i in range(30)]
    with pytest.raises(kr.LimitError, match="profile 11: "):
        kr.draw_many(
            [kr.Stamp(np.ones((3, 3)), size).convolve(kr.Gaussian(sigma=2)) for size in sizes],
            16,
            1,
            threads=3,
        )


def test_warnings_come_once():
    rough = kr.Stamp(noise((8, 8)), x_kernel="sinc").convolve(kr.Gaussian(sigma=0.2))
    with pytest.warns(kr.AccuracyWarning) as caught:
        kr.draw_many([rough] * 3, 8, 1, accuracy=1e-7)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_progress_bar(capsys):
    pytest.importorskip("tqdm")
    kr.draw_many(list(profiles(6)), 16, 0.2, progress=True)
    assert "6/6" in capsys.readouterr().err


@pytest.mark.parametrize("shear", [(0, 0), (0.1, 0), (0.1, 0.05)])
def test_one_large_image_has_the_same_bits_on_threads(shear):
    def draw(threads):
        source = kr.Stamp(noise((600, 500))).deconvolve(kr.Stamp(star())).shear(*shear)
        return source.convolve(kr.Gaussian(sigma=2.5)).draw(threads=threads)

    assert np.array_equal(draw(1), draw(3))


def test_one_profile_on_many_threads():
    def draws(profile, mapper):
        return list(mapper(lambda i: profile.draw(20 + i % 5, 0.1 + 0.01 * i), range(32)))

    with ThreadPoolExecutor(8) as pool:
        assert all(
            map(np.array_equal, draws(next(profiles(1)), pool.map), draws(next(profiles(1)), map))
        )


def test_the_vector_paths_agree():
    from kresample import _core

    before = _core.use_vectors(2)
    try:
        portable = batch(4, accuracy=1e-9)
    finally:
        _core.use_vectors(before)
    assert np.abs(portable - batch(4, accuracy=1e-9)).max() < 1e-12 * portable.max()


RACE = """
import sys, threading, numpy as np, pyfftw, kresample as kr
from concurrent.futures import ThreadPoolExecutor

def draw(i):
    array = np.random.default_rng(i).normal(size=(9 + 3 * i, 70 - i))
    return kr.Stamp(array).rotate(degrees=i).convolve(kr.Moffat(beta=3 + i % 3, fwhm=3)).draw()

def plan():
    size = 3
    while not finished.is_set():
        size = size % 300 + 7
        pyfftw.builders.fft(np.ones(size, complex), planner_effort="FFTW_ESTIMATE")

finished = threading.Event()
if sys.argv[1] == "race":
    threading.Thread(target=plan).start()
with ThreadPoolExecutor(8 if sys.argv[1] == "race" else 1) as pool:
    sys.stdout.buffer.write(b"".join(image.tobytes() for image in pool.map(draw, range(40))))
finished.set()
"""


def test_first_calls_race_with_each_other_and_with_pyfftw():
    pytest.importorskip("pyfftw")
    raced, serial = (
        subprocess.check_output([sys.executable, "-c", RACE, how], timeout=120)
        for how in ("race", "serial")
    )
    assert raced == serial != b""


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_pool_after_threads():
    expected = batch(threads=2)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        results = pool.map_async(batch, [24] * 3).get(timeout=60)
    assert all(np.array_equal(images, expected) for images in results)
