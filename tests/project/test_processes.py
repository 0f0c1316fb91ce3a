"""Ctrl-C, the end of the interpreter, and want of memory."""

import collections
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kresample as kr
from kresample import _core
from toolchain import ROOT, run


def noise(side):
    return np.random.default_rng(side).normal(size=(side, side))


def turned(side, x_kernel="quintic"):
    return kr.Stamp(noise(side), x_kernel=x_kernel).rotate(degrees=20)


def blurred():
    return turned(2000).convolve(kr.Gaussian(sigma=0.6))


def scattered(count):
    return np.random.default_rng(0).uniform(-0.5, 0.5, (2, count))


def long_metacal():
    star = kr.Moffat(beta=3, fwhm=3).draw(25, 1)
    return kr.metacal(noise(2048), star, 1, noise=noise(2048), accuracy=1e-8, threads=1)


# Each would take seconds.
LONG_CALLS = {
    "draw": lambda: blurred().draw(4096, 0.7, accuracy=1e-9, threads=1),
    "draw on threads": lambda: blurred().draw(4096, 0.7, accuracy=1e-9, threads=2),
    "direct": lambda: turned(100, "lanczos15").draw(4096, 0.02, threads=1),
    "direct with sinc": lambda: turned(400, "sinc").draw(300, 1, threads=1),
    "fourier": lambda: kr.Stamp(noise(300), k_kernel="sinc").fourier(*scattered(400_000)),
    "sample": lambda: turned(400, "sinc").sample(*scattered(100_000)),
    "batch": lambda: kr.draw_many([blurred()] * 2, 4096, 0.7, accuracy=1e-9, threads=2),
    "metacal": long_metacal,
    "noise": lambda: kr.Noise(1, [[0.3, 1, 0.3]]).draw(12000, 0),
}


def draw_small():
    return turned(20).convolve(kr.Moffat(beta=3, fwhm=3)).draw(24, 1)


@pytest.mark.parametrize("name", LONG_CALLS)
def test_signals_are_handled_during_a_long_call(name):
    """A call that is deaf to signals would let the handler run only once, as it returns."""
    expected, visits = draw_small(), collections.Counter()

    def interrupt_on_third_visit(_, frame):
        place = frame.f_code, frame.f_lasti
        visits[place] += 1
        if visits[place] == 3:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGALRM, interrupt_on_third_visit)
    signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
    try:
        with pytest.raises(KeyboardInterrupt):
            LONG_CALLS[name]()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert np.array_equal(draw_small(), expected)


def test_a_worker_thread_can_be_stopped():
    stop = threading.Event()
    with ThreadPoolExecutor(1, initializer=_core.stop_when, initargs=[stop.is_set]) as pool:
        drawing = pool.submit(LONG_CALLS["direct"])
        stop.set()
        assert isinstance(drawing.exception(), KeyboardInterrupt)
        assert np.array_equal(pool.submit(draw_small).result(), draw_small())


def test_bindings_release_the_gil_in_our_own_way():
    sources = (ROOT / "cpp" / "bindings").iterdir()
    assert [path.name for path in sources if "gil_scoped" in path.read_text()] == []


DAEMONS = """
import itertools, threading, time, numpy as np, kresample as kr

stamp = kr.Stamp(np.ones((40, 40)), x_kernel="lanczos15").rotate(degrees=20)
def slow_source():
    while True:
        time.sleep(0.001)
        yield stamp
def repeat(call):
    started.wait()
    while True:
        call()
calls = [
    lambda: stamp.draw(8, 1),
    lambda: stamp.draw(2048, 0.02, threads=2),
    lambda: kr.draw_many(itertools.repeat(stamp), 8, 1, threads=2),
    lambda: kr.draw_many(slow_source(), 8, 1, threads=2),
]
started = threading.Barrier(len(calls) + 1)
for call in calls:
    threading.Thread(target=repeat, args=[call], daemon=True).start()
started.wait()
time.sleep(0.1)

class Lingers:  # So that every thread asks for the GIL while Python is exiting.
    def __del__(self, sleep=time.sleep):
        sleep(0.5)
time.lingers = Lingers()
print("done")
"""


def test_python_exits_cleanly_while_daemon_threads_draw():
    assert run(sys.executable, "-c", DAEMONS, timeout=120) == "done\n"


SHORT_OF_MEMORY = """
import resource, kresample as kr

star = kr.Gaussian(sigma=2)
expected = star.draw(4, 1)
for spare in (40, 70, 100, 130, 160, 190, 220):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + (spare << 20), resource.RLIM_INFINITY))
    try:
        star.draw(4, 1, fft_size=(4, 1000003), threads=1)
    except MemoryError:
        print(spare)
    assert (star.draw(4, 1) == expected).all()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the memory in use from /proc")
def test_want_of_memory_in_fftw_is_an_exception():
    assert "130" in run(sys.executable, "-c", SHORT_OF_MEMORY, timeout=120).split()


def test_a_limit_error_has_fields_that_survive_pickling():
    with pytest.raises(kr.LimitError) as caught:
        kr.Gaussian(sigma=1).draw(20000, 1)
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert error.limit == "max_fft_size"
        assert "20000 x 20000" in error.cause
        assert error.remedy == "Work on the image in parts"
        assert str(error) == f"{error.cause}. {error.remedy}, or raise the limit with set_limits"
