"""Draws random scenes of every family at every accuracy, and compares them with the oracle.

Each miss is printed as an expression that repeats it. The tests run the first seeds.
"""

import argparse
import collections
import contextlib
import dataclasses
import functools
import operator
import sys
import warnings
from types import SimpleNamespace

import numpy as np

import compositions
import crowds
import families
import kresample as kr
import oracle
import scenes

JACOBIANS = [*[np.eye(2)] * 3, [[0.9, 0.3], [-0.1, 1.2]], [[0.1, 1], [1, 0]]]
# Below this, the rounding of a float32 image is all of its error.
FINEST = {"float64": 1e-10, "float32": 1e-7}


@dataclasses.dataclass
class Drawing:
    seed: int
    family: str
    call: str
    error: float | None  # Over the accuracy. None if kresample declines.

    @property
    def misses(self):
        return self.error is not None and not self.error <= 1

    def __str__(self):
        return f"seed {self.seed}, {self.error:.3g} times its accuracy: {self.call}"


def reference(scene, *grid, budget, **options):
    """The oracle's images and their peaks, and the finest accuracy that they can judge."""

    def member(index, budget):
        choose = operator.itemgetter(index)
        library = SimpleNamespace(**vars(oracle), stack=choose)
        profile = eval(
            scene, {"kr": library, "np": SimpleNamespace(array=choose), "scenes": scenes}
        )
        return profile.best_image(*grid, budget=budget, **options)

    if "np.array" not in scene:
        return member(0, budget)
    members = (member(index, budget / 2) for index in range(families.ARRAY_LENGTH))
    images, peaks, finest = zip(*members, strict=True)
    return np.array(images), np.reshape(peaks, (-1, 1, 1)), max(finest)


@contextlib.contextmanager
def strict(max_points):
    """Slow wings at the tightest accuracies would otherwise take most of the time."""
    limits = kr.get_limits()
    kr.set_limits(max_points=max_points)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", kr.AccuracyWarning)
            # These doubt the model, which is still drawn to its accuracy.
            warnings.filterwarnings("ignore", ".*(noise grows many times|cutoff removes much)")
            yield
    finally:
        kr.set_limits(**limits)


def view_of(dice, image, scale, center):
    """A part of the image, maybe flipped or transposed. It needs another plan but no new oracle."""
    (y0, y1), (x0, x1) = (sorted(dice.rng.choice(n + 1, 2, False)) for n in image.shape[-2:])
    dx, dy = dice.pick(1, -1), dice.pick(1, -1)
    image = image[..., y0:y1, x0:x1][..., ::dy, ::dx]
    corner = [x0 if dx > 0 else x1 - 1, y0 if dy > 0 else y1 - 1]
    scale, center = scale * [dx, dy], (center - corner) * [dx, dy]
    if dice.pick(False, True):
        return image.swapaxes(-1, -2), scale[:, ::-1], center[::-1]
    return image, scale, center


def error_of(image, exact, peak):
    rounding = np.finfo(image.dtype).eps / 2 * np.abs(exact)
    return ((np.abs(image - exact) - rounding) / np.maximum(peak, 1e-280)).max()


def drawings(seed, family=None, *, views=5, budget=1.5e5, max_points=2e6):
    """Those of one scene. After one that is declined, finer accuracies are not tried."""
    dice, family = families.Dice(seed), family or families.ALL[seed % len(families.ALL)]
    scene, size, shape = family(dice)
    scale, pixel = np.array(dice.pick(*JACOBIANS)) * size, dice.pick(False, True)
    center = np.array(dice.pick(*[oracle.middle(shape)] * 3, dice.pair(-10, 30)))
    whole, peak, finest = reference(scene, shape, scale, pixel=pixel, center=center, budget=budget)
    if not finest <= 1e-2:
        return
    profile = eval(scene, {"kr": kr, "np": np, "scenes": scenes})
    parts = (view_of(dice, whole, scale, center) for _ in range(views - 1))
    for exact, grid, origin in [(whole, scale, center), *parts]:
        digit = dice.pick(1, 1, 2, 5)
        for dtype, least in FINEST.items():
            for accuracy in (float(f"{digit}e-{n}") for n in range(2 + (digit > 1), 11)):
                if accuracy < max(least, finest):
                    break
                options = {"scale": grid.tolist(), "center": origin.tolist(), "pixel": pixel}
                options["accuracy"] = accuracy
                try:
                    with strict(max_points):
                        image = profile.draw(exact.shape[-2:], dtype=dtype, **options)
                    error = error_of(image, exact, peak) / accuracy
                except (kr.AccuracyWarning, kr.LimitError):
                    error = None
                words = "".join(f", {name}={value}" for name, value in options.items())
                call = f"{scene}.draw({exact.shape[-2:]}{words}, dtype={dtype!r})"
                yield Drawing(seed, family.__name__, call, error)
                if error is None:
                    break


def field_drawings(seed, most=24):
    """Those of one field, with an accuracy or with a tolerance of that share of its peak."""
    catalogue, shape = crowds.random_field(seed, most)
    exact, count = catalogue.image(shape), len(catalogue.x)
    peak = np.abs(exact).max()
    brightest = max(abs(catalogue.brightness(i, 0, 0)) for i in range(count))
    if peak < 1e-11 * brightest:  # It is blank, but for the rounding of objects outside it.
        return
    objects = catalogue.profiles(), catalogue.x, catalogue.y, shape, catalogue.scale
    for dtype, least in FINEST.items():
        for share in (10.0**-n for n in range(2 + seed % 2, 11, 2) if 10.0**-n >= least):
            absolute = seed % 3 == 0
            options = (
                {"accuracy": 1e-2, "tolerance": share * peak} if absolute else {"accuracy": share}
            ) | {"pixel": False}
            try:
                with strict(kr.get_limits()["max_points"]):
                    error = (
                        error_of(kr.draw_field(*objects, dtype=dtype, **options), exact, peak)
                        / share
                    )
            except (kr.AccuracyWarning, kr.LimitError):
                error = None
            yield Drawing(
                seed, "fields", f"crowds.random_field({seed}, {most}), {options}, {dtype}", error
            )
            if error is None:
                break


def _one_by_one(profiles, scene, max_points):
    """Each term's image and peak, and the finest accuracy at which all of them could be drawn."""
    grid = scene.shape, scene.scale
    for accuracy in 1e-10, 1e-8, 1e-6:
        options = {"pixel": scene.pixel, "accuracy": accuracy}
        with contextlib.suppress(kr.AccuracyWarning, kr.LimitError), strict(max_points):
            images = np.array([profile.draw(*grid, **options) for profile in profiles])
            # No term lies so far out that its peak could be beyond this.
            wider = np.add(scene.shape, 130), scene.scale
            around = np.array(
                [profile.draw(*wider, **options | {"accuracy": 1e-4}) for profile in profiles]
            )
            return images, around, accuracy
    return None


def composed_drawings(seed, max_points=4e6):
    """Those of one composition: as a sum, an array and a field, beside its terms one by one."""
    scene = compositions.random_composition(seed)
    try:
        profiles = scene.profiles()
        reference = _one_by_one(profiles, scene, max_points)
    except ValueError:  # Such as a point that nothing blurs, or the derivative of a derivative.
        return
    if reference is None:
        return
    images, around, finest = reference
    peaks = np.abs(around).max(axis=(1, 2))
    # A term may be zero but for rounding, as is a derivative that moves no light between pixels.
    sizes = [np.abs(profile.fourier([0, 0.3, 0.2], [0, 0, 0.2])).max() for profile in profiles]
    if not images.any(axis=(1, 2)).all() or np.any(peaks < 1e-14 * np.array(sizes)):
        return
    exact, grid, middle = images.sum(axis=0), (scene.shape, scene.scale), oracle.middle(scene.shape)

    def as_a_sum(share, **options):
        return sum(profiles).draw(*grid, accuracy=share, **options)

    def as_an_array(share, **options):
        return kr.stack(profiles).draw(*grid, accuracy=share, **options)

    def as_a_field(share, **options):
        return kr.draw_field(profiles, *middle, *grid, accuracy=share, **options)

    def as_a_field_of_one_sum(share, **options):
        tolerance = share * np.abs(exact).max()
        return kr.draw_field(
            sum(profiles), *middle, *grid, accuracy=1e-2, tolerance=tolerance, **options
        )

    ways = [
        (as_a_sum, exact, np.abs(around.sum(axis=0)).max(), peaks.sum()),
        (as_an_array, images, peaks[:, None, None], peaks[:, None, None]),
        (as_a_field, exact, np.abs(exact).max(), peaks.sum()),
        (as_a_field_of_one_sum, exact, np.abs(exact).max(), peaks.sum()),
    ]
    for draw, expected, peak, light in ways:
        for dtype, least in FINEST.items():
            for share in (10.0**-n for n in range(2 + seed % 2, 11, 2) if 10.0**-n >= least):
                if np.any(share * peak < 20 * finest * light):
                    break  # The reference could not judge it.
                try:
                    with strict(max_points):
                        image = draw(share, pixel=scene.pixel, dtype=dtype)
                    error = error_of(image, expected, peak) / share
                except (kr.AccuracyWarning, kr.LimitError):
                    error = None
                call = f"{scene}, {draw.__name__} to {share:g} in {dtype}"
                yield Drawing(seed, "compositions", call, error)
                if error is None:
                    break


def main():
    sweeps = {own.__name__: functools.partial(drawings, family=own) for own in families.ALL}
    sweeps |= {"fields": field_drawings, "compositions": composed_drawings}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("end", type=int, help="one more than the last seed")
    parser.add_argument("--family", choices=sweeps, help="by default each in turn")
    arguments = parser.parse_args()
    names = [arguments.family] if arguments.family else list(sweeps)
    found = collections.defaultdict(list)
    for seed in range(arguments.first, arguments.end):
        own = list(sweeps[names[seed % len(names)]](seed))
        for drawing in own:
            found[drawing.family].append(drawing)
        if misses := [drawing for drawing in own if drawing.misses]:
            print(max(misses, key=lambda drawing: drawing.error), flush=True)
    print("| Family | Scenes | Drawings | Declined | Error over `accuracy`: median | Largest |")
    print("|---" * 6 + "|")
    for name, all_ in found.items():
        errors = [drawing.error for drawing in all_ if drawing.error is not None]
        counts = len({drawing.seed for drawing in all_}), len(errors), len(all_) - len(errors)
        middle, most = np.quantile(errors or [0], [0.5, 1])
        print(f"| {name} |", *(f"{count:,} |" for count in counts), f"{middle:.2g} | {most:.2g} |")
    return any(drawing.misses for all_ in found.values() for drawing in all_)


if __name__ == "__main__":
    sys.exit(main())
