"""Random scenes of every kind, drawn at every accuracy and compared with the oracle.

    python tests/support/sweep.py FIRST LAST

checks the seeds from FIRST to below LAST. The tests run a slice of them.
"""

import collections
import contextlib
import dataclasses
import sys
import warnings

import numpy as np

import kresample as kr
import oracle
import scenes

ACCURACIES = [10.0**-n for n in range(3, 11)]


class Dice:
    def __init__(self, seed):
        self.rng, self.seed = np.random.default_rng(seed), seed

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def between(self, low, high):
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def shear(self, *sizes):
        g = self.pick(*sizes) * np.exp(2j * np.pi * self.rng.uniform())
        return g.real, g.imag

    def angle(self):
        return self.pick(0, 90, *self.rng.uniform(0, 360, 3))

    def jacobian(self):
        return np.array(self.pick(*[np.eye(2)] * 3, [[0.9, 0.3], [-0.1, 1.2]], [[0.1, 1], [1, 0]]))

    def psf(self, kind=None):
        """A function of the library, for a PSF with a FWHM of about 1."""
        kind = kind or self.pick(
            "gaussian", "moffat", "moffat", "kolmogorov", "airy", "product", "stamp", "stamp"
        )
        beta, hole = (
            self.pick(1.5, 2.5, self.between(1.8, 6), 12),
            self.pick(0, self.between(0.1, 0.5)),
        )
        optics, g = self.between(0.02, 0.6), self.shear(0, 0.03, 0.3)
        size, sigma = self.pick(11, 14, 25), self.between(0.9, 2)
        pixels = scenes.star(size, sigma) + self.pick(0, 1e-4) * scenes.noise(
            (size, size), self.seed
        )
        kernel = self.pick("quintic", "lanczos3")

        def build(lib):
            return {
                "gaussian": lambda: lib.Gaussian(sigma=0.42),
                "moffat": lambda: lib.Moffat(beta=beta, fwhm=1),
                "kolmogorov": lambda: lib.Kolmogorov(fwhm=1),
                "airy": lambda: lib.Airy(lam_over_diam=1, obscuration=hole),
                "product": lambda: (
                    lib.Kolmogorov(fwhm=0.9)
                    .convolve(lib.Airy(lam_over_diam=optics, obscuration=hole))
                    .convolve(lib.Gaussian(sigma=0.15))
                ),
                "stamp": lambda: lib.Stamp(pixels, 0.45 / sigma, x_kernel=kernel),
            }[kind]().shear(*g)

        return build

    def ground_psf(self, size, fwhm):
        """An image of one, as a telescope takes it."""
        y, x = np.indices((size, size)) - (size - 1) / 2 - self.pick(0, 0, 0.4)
        s, beta = (x * x * 1.05 + y * y / 1.05 + 0.04 * x * y) / fwhm**2, self.pick(2.5, 3.5, 1e3)
        image = (1 + 4 * (2 ** (1 / beta) - 1) * s) ** -beta
        return image / image.sum() + self.pick(0, 0, 1e-6, 1e-5) * scenes.noise(
            image.shape, self.seed
        )


def hard(dice):
    """Anything that is allowed: odd images, kernels, units and places."""
    pick = dice.pick
    unit, flux = pick(1, 1, 0.03, 1e-9, 1e7), pick(1, 1, -1, 1e-30, 1e30)
    array = pick(*scenes.IMAGES)((pick(1, 2, 7, 12, 16, 21, 30), pick(3, 9, 14, 20, 25)), dice.seed)
    kernel = pick(
        *["quintic"] * 3, "lanczos5", "lanczos3-raw", "cubic", "linear", "nearest", "sinc"
    )
    center = pick(None, None, dice.rng.uniform(-5, 25, 2))
    removed, finer = pick("", "", "stamp", "stamp", "gaussian", "moffat"), pick(1, 1, 0.5, 0.8)
    size, limit = dice.between(0.6, 1.3), pick(1.0, 1.0, 1.0, None, 0.5)
    angle, g, mu = dice.angle(), dice.shear(0, 0.01, 0.2, 0.6), pick(1, 1, dice.between(0.3, 3))
    shift = unit * dice.rng.normal(size=2) * pick(0, 0.5, 5, 30)
    target, fwhm = dice.psf(), dice.between(2, 8)

    def scene(lib):
        profile = lib.Stamp(array * flux, unit, center=center, x_kernel=kernel)
        if removed:
            psf = {
                "stamp": lambda: lib.Stamp(scenes.star(15, size / finer), finer, x_kernel=kernel),
                "gaussian": lambda: lib.Gaussian(sigma=0.7 * size),
                "moffat": lambda: lib.Moffat(beta=3, fwhm=1.3 * size),
            }[removed]()
            profile = profile.deconvolve(psf.dilate(unit), band_limit=limit)
        lensed = profile.rotate(degrees=angle).shear(*g).magnify(mu).shift(*shift)
        return lensed.convolve(target(lib).dilate(fwhm * unit))

    return scene, unit * pick(1, dice.between(0.7, 5)), (pick(1, 8, 17, 32), pick(5, 16, 31))


def from_space(dice):
    """A fine, noisy galaxy with its PSF removed, seen through any other."""
    array = dice.pick(scenes.galaxy, scenes.galaxy, *scenes.IMAGES)(
        (dice.pick(24, 40, 57), dice.pick(30, 44)), dice.seed
    )
    angle, g, target = dice.angle(), dice.shear(0.04, 0.1), dice.psf()
    scale, fwhm = dice.between(3, 7), dice.between(1.2, 4.5)

    def scene(lib):
        galaxy = lib.Stamp(array).deconvolve(lib.Stamp(scenes.star(14, 1.3)))
        return galaxy.rotate(degrees=angle).shear(*g).convolve(target(lib).dilate(fwhm * scale))

    return scene, scale, (dice.pick(24, 33, 48), dice.pick(24, 32, 48))


def from_the_ground(dice):
    """What metacalibration draws."""
    size, fwhm = dice.pick(24, 31, 40), dice.between(2.2, 4.5)
    psf = dice.ground_psf(dice.pick(17, 24, 25), fwhm)
    array = scenes.gaussian(size, 0.55 * fwhm, (0.3, -0.2), 0.1)
    array += dice.pick(0, 0.01, 0.05, 1) * array.max() * scenes.noise(array.shape, dice.seed)
    g, fade = dice.shear(0, 0.01, 0.01), dice.pick(1e-3, 1e-3, 3e-3, 0)
    target, wider = dice.psf(dice.pick("gaussian", "gaussian", None)), dice.between(1.1, 1.5)

    def scene(lib):
        galaxy, star = (lib.Stamp(a, x_kernel="lanczos15") for a in (array, psf))
        return (
            galaxy.deconvolve(star, fade=fade).shear(*g).convolve(target(lib).dilate(wider * fwhm))
        )

    return scene, 1, (size, size)


def quotient(dice):
    """A division under a narrow target, or none."""
    array = dice.pick(*scenes.IMAGES)((dice.pick(9, 16), dice.pick(12, 21)), dice.seed)
    kernels = [dice.pick("quintic", "quintic", "lanczos5", "cubic", "linear")] * 2
    kernels[1] = dice.pick(*kernels, kernels[0], "quintic")
    size, is_pixel = dice.between(0.5, 1.1), dice.pick(False, False, True)
    removal = {"fade": dice.pick(0, 0, 3e-3), "band_limit": dice.pick(1.0, 1.0, None)}
    angle, g = dice.pick(0, 0, dice.angle()), dice.shear(0, 0.05)
    target, fwhm = dice.pick(None, None, "pixel", dice.psf(), dice.psf()), dice.between(0.5, 2)

    def scene(lib):
        psf = lib.Pixel(1) if is_pixel else lib.Stamp(scenes.star(11, size), x_kernel=kernels[1])
        profile = lib.Stamp(array, x_kernel=kernels[0]).deconvolve(psf, **removal)
        profile = profile.rotate(degrees=angle).shear(*g)
        if target is None:
            return profile
        return profile.convolve((lib.Pixel(1) if target == "pixel" else target(lib)).dilate(fwhm))

    return scene, dice.pick(1, 1, dice.between(0.5, 2)), (dice.pick(15, 22), dice.pick(16, 27))


def barely_blurred(dice):
    """A stamp whose band only its kernel and the pixels end."""
    array = dice.pick(*scenes.IMAGES)((dice.pick(8, 13), dice.pick(10, 17)), dice.seed)
    kernel, angle, g = dice.pick("quintic", "lanczos3", "lanczos7"), dice.angle(), dice.shear(0.05)
    sigma, box = dice.between(0.15, 0.6), dice.pick(0, 0, dice.between(1, 5))

    def scene(lib):
        profile = lib.Stamp(array, x_kernel=kernel).rotate(degrees=angle).shear(*g)
        return profile.convolve(lib.Pixel(box) if box else lib.Gaussian(sigma=sigma))

    return scene, dice.pick(1, 1, dice.between(1, 5)), (dice.pick(9, 16), dice.pick(12, 19))


KINDS = (hard, hard, hard, from_space, from_space, from_the_ground, quotient, barely_blurred)


@contextlib.contextmanager
def limited(max_points):
    """Slow wings at the tightest accuracies would otherwise take most of the time."""
    limits = kr.get_limits()
    kr.set_limits(max_points=max_points)
    try:
        yield
    finally:
        kr.set_limits(**limits)


@dataclasses.dataclass
class Case:
    """A scene, and the oracle's image of it."""

    kind: str
    scene: object
    scale: np.ndarray
    options: dict
    windows: list

    @classmethod
    def of(cls, seed):
        dice, kind = Dice(seed), KINDS[seed % len(KINDS)]
        scene, scale, shape = kind(dice)
        center = dice.pick(*[oracle.middle(shape)] * 3, dice.rng.uniform(-10, 30, 2))
        options = {"pixel": dice.pick(False, True), "center": center}
        # Parts of the image need other periods, and cost the oracle nothing.
        windows = [[(0, n) for n in shape]]
        windows += [[sorted(dice.rng.choice(n + 1, 2, False)) for n in shape] for _ in range(3)]
        return cls(kind.__name__, scene, dice.jacobian() * scale, options, windows)

    def truth(self, budget):
        """The image, its peak, and the best accuracy that it can judge; or None."""
        shape = [end for _, end in self.windows[0]]
        for accuracy in (1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3):
            try:
                profile = self.scene(oracle)
                return *profile.draw(
                    shape, self.scale, accuracy=accuracy, budget=budget, **self.options
                ), accuracy
            except oracle.NotConverged:
                continue
        return None

    def errors(self, truth, max_points=1e7):
        """Yields (accuracy, error over accuracy); the error is None if kresample declines."""
        exact, peak, best = truth
        profile = self.scene(kr)
        for (y0, y1), (x0, x1) in self.windows:
            options = self.options | {"center": self.options["center"] - (x0, y0)}
            for accuracy in (a for a in ACCURACIES if a > best / 2):
                try:
                    with warnings.catch_warnings(), limited(max_points):
                        warnings.simplefilter("error", kr.AccuracyWarning)
                        image = profile.draw(
                            (y1 - y0, x1 - x0), self.scale, accuracy=accuracy, **options
                        )
                except (kr.AccuracyWarning, kr.LimitError):
                    yield accuracy, None
                    break
                yield accuracy, np.abs(image - exact[y0:y1, x0:x1]).max() / (accuracy * peak)


def main(first, last):
    found = collections.defaultdict(list)
    for seed in range(first, last):
        case = Case.of(seed)
        for accuracy, error in case.errors(truth) if (truth := case.truth(2e5)) else ():
            found[case.kind].append(error)
            if error is not None and error > 1:
                print(f"seed {seed} misses accuracy={accuracy:g} by a factor of {error:.2f}")
    for kind, errors in found.items():
        silent = [error for error in errors if error is not None]
        print(
            f"{kind}: {len(silent)} renders and {len(errors) - len(silent)} declined; "
            f"error over accuracy: median {np.median(silent):.2f}, most {max(silent):.2f}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
