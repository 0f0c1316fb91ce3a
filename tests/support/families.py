"""The sweep's families of random scenes.

A family returns a profile, a pixel size and a shape. The profile is a Python expression, so that
kresample and the oracle can both evaluate it, and a miss can be printed as it is.
"""

import numpy as np

import scenes

ARRAY_LENGTH = 5
# The oracle keeps a target PSF's whole band, where kresample would measure a cutoff.
WHOLE = "cutoff=float('inf')"


def short(number):
    return float(f"{number:.4g}")


class Dice:
    def __init__(self, seed):
        self.rng, self.seed = np.random.default_rng(seed), seed

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def between(self, low, high):
        return short(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def pair(self, low, high):
        return tuple(map(short, self.rng.uniform(low, high, 2)))

    def vector(self, *lengths):
        z = self.pick(*lengths) * np.exp(2j * np.pi * self.rng.uniform())
        return short(z.real), short(z.imag)

    def each(self, make):
        """A value for each profile of an array."""
        return f"np.array({[make() for _ in range(ARRAY_LENGTH)]})"

    def shear(self, *sizes):
        return f".shear{self.vector(*sizes)}"

    def turn(self):
        return f".rotate(degrees={self.pick(0, 90, *map(short, self.rng.uniform(0, 360, 3)))})"

    def shape(self, heights, widths):
        return self.pick(*heights), self.pick(*widths)

    def image(self, heights, widths, kinds=scenes.IMAGES):
        return f"scenes.{self.pick(*kinds).__name__}({self.shape(heights, widths)}, {self.seed})"

    def psf(self, fwhm, *kinds):
        """One of roughly this FWHM."""
        beta = self.pick(1.5, 2.5, self.between(1.8, 6), 12)
        hole, optics = self.pick(0, self.between(0.1, 0.5)), self.between(0.02, 0.6)
        size, sigma, rms = self.pick(11, 14, 25), self.between(0.9, 2), self.pick(0, 1e-4)
        star = f"scenes.star({size}, {sigma}) + {rms} * scenes.noise(({size}, {size}), {self.seed})"
        kernel = self.pick("quintic", "lanczos3")
        psfs = {
            "gaussian": "kr.Gaussian(sigma=0.42)",
            "moffat": f"kr.Moffat(beta={beta}, fwhm=1)",
            "kolmogorov": "kr.Kolmogorov(fwhm=1)",
            "airy": f"kr.Airy(lam_over_diam=1, obscuration={hole})",
            "product": "kr.Kolmogorov(fwhm=0.9).convolve(kr.Gaussian(sigma=0.15))"
            f".convolve(kr.Airy(lam_over_diam={optics}, obscuration={hole}))",
            "stamp": f"kr.Stamp({star}, {short(0.45 / sigma)}, x_kernel={kernel!r}, {WHOLE})",
            "sum": "(kr.Gaussian(sigma=0.4) + 0.2 * kr.Gaussian(sigma=0.9))",
        }
        kind = self.pick(*kinds or [*psfs, "moffat", "stamp"])
        return f"{psfs[kind]}{self.shear(0, 0.03, 0.3)}.dilate({short(fwhm)})"

    def galaxy(self, radius, may_be_cut=False):
        """An analytic one, of this half-light radius."""
        index = self.pick(0.3, 0.5, 1, 4, 8, self.between(0.3, 8), self.between(0.5, 6))
        nu = self.pick(-0.85, 0, 0.5, 4, short(self.between(0.15, 5) - 1))
        size, edge = f"half_light_radius={short(radius)}", short(radius * self.between(1.5, 6))
        kinds = [f"kr.Sersic(n={index}, {size})"] * 2 + [f"kr.Spergel(nu={nu}, {size})"]
        cut = [
            f"kr.Sersic(n={index}, {size}, trunc={edge})",
            f"kr.Moffat(beta={self.between(1.1, 5)}, fwhm={short(radius)}, trunc={edge})",
        ]
        return self.pick(*kinds, *cut * may_be_cut) + self.shear(0, 0.2, 0.5)

    def source(self):
        """A galaxy or a star, some pixels wide."""
        blob = f"scenes.gaussian({self.pick(20, 33)}, {self.between(1.5, 3.5)}, g1=0.1)"
        stamp = f"kr.Stamp({self.image((9, 16, 24), (12, 21))})"
        removed = f"{stamp}.deconvolve(kr.Stamp(scenes.star(11, 0.9)))"
        analytic = self.psf(self.between(2, 6)), self.galaxy(self.between(0.5, 5))
        return self.pick(f"kr.Stamp({blob})", stamp, removed, *analytic)


def hard(dice):
    """Anything that is allowed: odd images, kernels, units and places."""
    pick = dice.pick
    unit, flux = pick(1, 1, 0.03, 1e-9, 1e7), pick(1, 1, -1, 1e-25, 1e25)
    array = dice.image((1, 2, 7, 12, 16, 21, 30), (3, 9, 14, 20, 25))
    kernel = pick(
        *["quintic"] * 3, "lanczos5", "lanczos3-raw", "cubic", "linear", "nearest", "sinc"
    )
    center = pick(None, None, dice.pair(-5, 25))
    scene = f"kr.Stamp({flux} * {array}, {unit}, center={center}, x_kernel={kernel!r})"
    size, finer = dice.between(0.6, 1.3), pick(1, 1, 0.5, 0.8)
    star = f"kr.Stamp(scenes.star(15, {short(size / finer)}), {finer}, x_kernel={kernel!r})"
    analytic = f"kr.Gaussian(fwhm={short(1.6 * size)})", f"kr.Moffat(beta=3, fwhm={size})"
    if removed := pick("", "", star, star, *analytic):
        scene += f".deconvolve({removed}.dilate({unit}), band_limit={pick(1, 1, 1, None, 0.5)})"
    scene += dice.turn() + dice.shear(0, 0.01, 0.2, 0.6)
    scene += f".magnify({pick(1, 1, dice.between(0.3, 3))})"
    scene += f".shift{dice.vector(0, 0.5 * unit, 5 * unit, 30 * unit)}"
    scene += f".convolve({dice.psf(dice.between(2, 8) * unit)})"
    return scene, unit * pick(1, dice.between(0.7, 5)), dice.shape((1, 8, 17, 32), (5, 16, 31))


def from_space(dice):
    """A fine, noisy galaxy with its PSF removed, seen through any other."""
    array = dice.image((24, 40, 57), (30, 44), [scenes.galaxy, scenes.galaxy, *scenes.IMAGES])
    scale = dice.between(3, 7)
    scene = f"kr.Stamp({array}).deconvolve(kr.Stamp(scenes.star(14, 1.3)))"
    scene += dice.turn() + dice.shear(0.04, 0.1)
    scene += f".convolve({dice.psf(scale * dice.between(1.2, 4.5))})"
    return scene, scale, dice.shape((24, 33, 48), (24, 32, 48))


def from_the_ground(dice):
    """What metacalibration draws."""
    pick = dice.pick
    size, fwhm, psf_scale = pick(24, 31, 40), dice.between(2.2, 4.5), pick(1, 1, 1, 0.6, 1.001, 1.2)
    star = pick(17, 24, 25), short(fwhm / psf_scale), pick(2.5, 3.5, 1e3), pick(0, 0, 0.4)
    psf = f"scenes.ground_star{(*star, pick(0, 0, 1e-6, 1e-5), dice.seed)}"
    light = f"scenes.gaussian({size}, {short(0.55 * fwhm)}, (0.3, -0.2), 0.1)"
    array = f"scenes.noisy({light}, {pick(0, 0.01, 0.05, 1)}, {dice.seed})"
    scene = f"kr.Stamp({array}, x_kernel='lanczos15')"
    scene += f".deconvolve(kr.Stamp({psf}, {psf_scale}, x_kernel='lanczos15'), "
    scene += f"fade={pick(1e-3, 1e-3, 3e-3, 0)}){dice.shear(0, 0.01, 0.01)}"
    target = dice.psf(dice.between(1.1, 1.5) * fwhm, *pick(["gaussian"], ["gaussian"], []))
    return f"{scene}.convolve({target})", 1, (size, size)


def awkward_psfs(dice):
    """The PSF that is removed has an echo, noise, a cut wing or a near zero, or is off centre."""
    pick = dice.pick
    size, sigma = pick(12, 15, 20, 25, 32), dice.between(0.6, 1.6)
    core = f"scenes.gaussian({size}, {sigma}, {dice.vector(0, 0, size / 5)})"
    echo = (
        f"scenes.gaussian({size}, {pick(sigma, 0.6, 2)}, {dice.vector(dice.between(1, size / 2))})"
    )
    star = size, short(2.4 * sigma), pick(1.5, 2.5, 5), pick(0, 0.5, 3), pick(0, 1e-5, 3e-4)
    rows = [[1, short(2 + dice.between(0.01, 3)), 1], [1, pick(2.5, 4, 10), 1]]
    psf = pick(
        f"{core} + {pick(1, -1) * dice.between(1e-5, 0.7)} * {echo}",
        f"{core} + {dice.between(0.02, 0.7)} * {echo}",
        f"scenes.ground_star{(*star, dice.seed)}",
        f"scenes.outer{tuple(rows[:: pick(1, -1)])}",
    )
    array = dice.image((6, 16, 24), (9, 20), [*scenes.IMAGES, scenes.separate_sources])
    scene = f"kr.Stamp({array}).deconvolve(kr.Stamp({psf}), fade={pick(0, 0, 2e-3)})"
    fwhm = 2.4 * sigma * dice.between(1.1, 6)
    scene += f"{pick('', dice.turn())}.convolve({dice.psf(fwhm, 'gaussian', 'gaussian', 'moffat')})"
    return scene, pick(1, short(fwhm / 3)), dice.shape((16, 33, 48), (17, 48))


def quotient(dice):
    """A division under a narrow target, or none."""
    pick = dice.pick
    kernel = pick("quintic", "quintic", "lanczos5", "cubic", "linear")
    star = f"scenes.star(11, {dice.between(0.5, 1.1)})"
    star = f"kr.Stamp({star}, x_kernel={pick(kernel, kernel, kernel, 'quintic')!r})"
    scene = f"kr.Stamp({dice.image((9, 16), (12, 21))}, x_kernel={kernel!r})"
    scene += f".deconvolve({pick(star, star, 'kr.Pixel(1)')}, fade={pick(0, 0, 3e-3)}, "
    scene += f"band_limit={pick(1, 1, None)}){pick('', '', dice.turn())}{dice.shear(0, 0.05)}"
    fwhm = dice.between(0.5, 2)
    if target := pick("", "", f"kr.Pixel({fwhm})", dice.psf(fwhm), dice.psf(fwhm)):
        scene += f".convolve({target})"
    return scene, pick(1, 1, dice.between(0.5, 2)), dice.shape((15, 22), (16, 27))


def barely_blurred(dice):
    """A stamp whose band only its kernel and the pixels end."""
    kernel = dice.pick("quintic", "lanczos3", "lanczos7")
    scene = f"kr.Stamp({dice.image((8, 13), (10, 17))}, x_kernel={kernel!r})"
    blur, box = f"kr.Gaussian(sigma={dice.between(0.15, 0.6)})", f"kr.Pixel({dice.between(1, 5)})"
    scene += f"{dice.turn()}{dice.shear(0.05)}.convolve({dice.pick(blur, blur, box)})"
    return scene, dice.pick(1, 1, dice.between(1, 5)), dice.shape((9, 16), (12, 19))


def smooth_stamps(dice):
    """Without noise, so that their own transforms end the band."""

    def blob():
        size = dice.pick(25, 40, 61, 90)
        sigma, offset = short(size / dice.between(9, 20)), dice.vector(0, 2)
        return f"kr.Stamp(scenes.gaussian({size}, {sigma}, {offset}, {dice.pick(0, 0.2)}), {WHOLE})"

    removed = dice.pick("kr.Gaussian(sigma=0.8)", "kr.Stamp(scenes.gaussian(11, 0.9))")
    scene = blob() + dice.pick("", f".deconvolve({removed})") + dice.pick("", dice.turn())
    scene += f".convolve({dice.pick(blob(), blob(), dice.psf(dice.between(1, 6)))})"
    return scene, dice.pick(1, 1, dice.between(0.5, 4)), dice.shape((16, 31), (21, 32))


def hollow_spectra(dice):
    """A stamp whose transform is near zero wherever the PSF passes anything."""
    array = dice.image((2, 4, 8, 13, 25, 32), (2, 5, 8, 16, 25, 26), scenes.HOLLOW_IMAGES)
    fwhm = dice.between(2, 50)
    scene = f"kr.Stamp({array})" + dice.pick("", "", ".deconvolve(kr.Stamp(scenes.star(9, 0.8)))")
    scene += f"{dice.pick('', dice.turn())}.convolve({dice.psf(fwhm)})"
    return scene, short(fwhm / dice.between(0.5, 5)), dice.shape((8, 17, 32), (9, 24))


def near_equal(dice):
    """The difference of two profiles that are nearly the same, before or after the PSF."""
    step = dice.between(1e-6, 3e-2)
    change = dice.pick(
        f".shear({step}, 0)",
        f".shear(0, {step})",
        f".rotate(degrees={short(50 * step)})",
        f".shift({step}, 0)",
        f".dilate(1 + {step})",
        f" * (1 + {step})",
    )
    pair, fwhm = [dice.source(), dice.psf(dice.between(2, 6))], dice.between(0.8, 2)
    first, second = pair[:: dice.pick(1, 1, -1)]
    difference = f"((p := {first}){change} - p)"
    return f"{difference}.convolve({second})", fwhm, dice.shape((12, 32), (15, 32))


def off_the_source(dice):
    """A window that holds little or nothing, but for what is folded into it."""
    scene, scale, shape = dice.pick(from_space, hollow_spectra, near_equal, from_the_ground)(dice)
    return f"{scene}.shift{dice.vector(scale * dice.between(20, 90))}", scale, shape


def strongly_sheared(dice):
    def shear():
        return dice.pick(dice.shear(0.7, 0.8, 0.9, 0.95), ".shear(0.9, 0)", ".shear(0, -0.9)")

    psf = dice.psf(dice.between(3, 9))
    scene = dice.pick(
        psf + shear(),
        f"{dice.source()}{shear()}.convolve({psf})",
        f"{dice.source()}.convolve({psf}{shear()})",
        f"{dice.source()}.convolve({psf}){shear()}",
    )
    return scene, dice.between(1, 4), dice.shape((5, 16, 31), (5, 24))


def extremes(dice):
    """Each parameter at either end of its range."""
    pick = dice.pick

    def psf():
        size = pick(1e-6, 0.05, 1, 3, 3, 40)
        return pick(
            f"kr.Moffat(beta={pick(1.001, 1.1, 1.3, 20, 70, 170, 1e4, 1e9)}, fwhm={size})",
            f"kr.Moffat(beta={dice.between(10, 1000)}, fwhm={size})",
            f"kr.Airy(lam_over_diam={size}, obscuration={pick(1e-6, 0.8, 0.97)})",
            f"kr.Kolmogorov(fwhm={size})",
            f"kr.Pixel({min(size, 10)})",
        )

    kernel = pick("quintic", "lanczos2", "lanczos32", "nearest")
    stamp = f"kr.Stamp({dice.image((1, 12), (1, 15))}, {pick(1e-3, 1, 1, 4)}, x_kernel={kernel!r})"
    removal = pick("floor=0", "floor=1", "floor=0.1", "fade=1", "fade=1e-9", "fade=0.1")
    removal += f", band_limit={pick(0.05, 0.3, 0.501, 0.55, 0.7, 3)}"
    quotient = f"kr.Stamp({dice.image((12,), (15,))})"
    quotient += f".deconvolve(kr.Stamp(scenes.star(11, 0.8)), {removal})"
    wide = dice.psf(dice.between(2, 5))
    scene = f"{pick(psf(), psf(), stamp, quotient)}.convolve({pick(psf(), wide)}).convolve({wide})"
    return scene, pick(0.3, 1, 1, 1, 10), dice.shape((1, 16, 25), (1, 16, 24))


def analytic_galaxies(dice):
    """From far smaller than their PSF to far larger, alone or as a bulge and a disc."""
    fwhm, radius = dice.between(1.5, 6), dice.between(0.05, 20)
    may_be_cut = radius < fwhm
    galaxy = dice.galaxy(radius, may_be_cut)
    if dice.pick(False, False, True):
        galaxy = (
            f"({galaxy} + {dice.between(0.05, 2)} * {dice.galaxy(radius / dice.between(1, 8))})"
        )
    psf = dice.psf(fwhm, *["gaussian", "moffat", "kolmogorov", "airy", "sum"] * ("trunc" in galaxy))
    outer_scale = dice.pick(10, 25, 100)
    seeing = f"kr.VonKarman(lam=700, r0={dice.between(0.08, 0.2)}, L0={outer_scale})"
    psf = dice.pick(psf, psf, psf, f"{seeing}.dilate({short(2 * fwhm)})")
    scene = f"{galaxy}.shift{dice.vector(0, 0.4, 5)}.convolve({psf})"
    return scene, dice.pick(1, 1, dice.between(0.5, 3)), dice.shape((8, 25, 48), (9, 32, 48))


def bare_galaxies(dice):
    """With no PSF, so that the cusp and the cut edge show."""
    radius = dice.between(0.05, 30)
    parts = [dice.galaxy(radius / n, True) for n in dice.pick([1], [1], [1, 3])]
    scene = f"({' + '.join(parts)}){dice.shear(0, 0, 0.8)}.shift{dice.vector(1e-3, 0.4, 3)}"
    return scene, 1, dice.shape((3, 6), (4, 7))


def arrays(dice):
    """Neighbours that are nearly alike, and may share a plan, or very unlike."""
    pick, spread = dice.pick, dice.pick(1.02, 1.3, 4)

    def about(value):
        return pick(value, dice.each(lambda: dice.between(value / spread, value * spread)))

    def within(most):
        return pick(0, dice.each(lambda: short(dice.rng.uniform(-most, most))))

    stack = f"kr.stack([{', '.join(dice.source() for _ in range(ARRAY_LENGTH))}])"
    indices = dice.each(lambda: dice.between(2 / spread, 2 * spread))
    sersics = f"kr.Sersic(n={indices}, half_light_radius={about(2)})"
    scene = pick(dice.source(), dice.source(), stack, sersics)
    scene += f".rotate(degrees={dice.each(lambda: pick(0, 90, dice.between(1, 360)))})"
    scene += f".shear({within(pick(0.02, 0.6))}, {within(0.1)}).dilate({about(1)})"
    scene += f".shift({within(pick(1, 20))}, {within(1)})"
    moffat = f"kr.Moffat(beta={pick(2.5, dice.each(lambda: dice.between(2, 6)))}, fwhm={about(5)})"
    psf = pick(moffat, f"kr.Gaussian(fwhm={about(5)})", f"{dice.psf(5)}.dilate({about(1)})")
    flux = pick(1, dice.each(lambda: pick(1, -1) * dice.between(1e-6, 1e6)))
    return f"({scene}.convolve({psf}) * {flux})", dice.between(1, 4), dice.shape((12, 24), (9, 24))


def derivatives(dice):
    """Of a galaxy, of its PSF, or of both together."""
    matrix = [list(dice.pair(-1, 1)) for _ in range(2)]
    of = f".derivative({dice.pick('x', 'y', 'g1', 'g2', 'dilation', 'rotation', matrix)!r})"
    galaxy = dice.source() + dice.turn() + dice.shear(0.05, 0.3) + f".shift{dice.vector(0, 3)}"
    # A stamp that band_limit cuts has a step, which differences cannot follow.
    psf = dice.psf(dice.between(2, 6), "gaussian", "moffat", "kolmogorov", "sum") + ".shear(0.05)"
    sersic = f"kr.Sersic(n={dice.between(0.3, 8)}, half_light_radius={dice.between(0.5, 8)})"
    scene = dice.pick(
        f"{galaxy}{of}.convolve({dice.psf(dice.between(2, 6))})",
        f"{galaxy}{of}{dice.turn()}{dice.shear(0.2)}.convolve({psf})",
        f"{galaxy}.convolve({psf}{of})",
        f"{galaxy}.convolve({psf}){of}",
        f"{sersic}.derivative('n'){dice.shear(0.3)}.convolve({psf})",
    )
    return scene, dice.between(0.8, 3), dice.shape((12, 25), (15, 24))


ALL = (
    hard,
    from_space,
    from_the_ground,
    awkward_psfs,
    quotient,
    barely_blurred,
    smooth_stamps,
    hollow_spectra,
    near_equal,
    off_the_source,
    strongly_sheared,
    extremes,
    analytic_galaxies,
    bare_galaxies,
    arrays,
    derivatives,
)
