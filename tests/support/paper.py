"""Table 1 of Bernstein & Gruen (2014), and its shear-bias experiment in NumPy."""

import functools

import numpy as np

import kernel_oracle as oracle

# Points, u_max, and the largest error at paddings of 2, 4 and 6.
TABLE_1 = {
    "nearest": (1, 317.5, None),
    "linear": (2, 9.6, (0.18, 0.049, 0.022)),
    "cubic": (4, 2.74, (0.061, 0.0061, 0.0016)),
    "quintic": (6, 3.62, (0.037, 0.0012, 0.00015)),
    "lanczos3": (6, 1.49, (0.014, 0.0035, 0.0035)),
    "lanczos4": (8, 1.35, (0.005, 0.0030, 0.0019)),
    "lanczos5": (10, 1.08, (0.004, 0.0022, 0.0012)),
    "sinc": (np.inf, 0.5, (0, 0, 0)),
}

G1 = 0.1
STRETCH = np.sqrt((1 + G1) / (1 - G1))
SAMPLES = np.arange(32) - 15.5
PIXELS = (np.arange(256) - 127.5) / 4  # Within 32 input pixels of the centre.
RADIUS = np.hypot(SAMPLES, SAMPLES[:, None])
BULLSEYE = np.where((RADIUS < 16) & (RADIUS % 6.4 < 3.2), 1.0, 0.0)


@functools.cache
def in_real_space(k_kernel=None, pad=None):
    """The sheared bullseye in NumPy. With a k_kernel, its ghosts too, folded as theory says."""

    def weights(stretch):
        if k_kernel is None:
            return oracle.value("lanczos3", PIXELS[:, None] / stretch - SAMPLES)
        size, total = 32 * pad, 0
        for order in range(-8, 9):
            folded = (order * size * stretch + 64) % 128 - 64
            brightness = oracle.fourier(k_kernel, order + (SAMPLES - 0.5) / size)
            x = (PIXELS[:, None] - folded) / stretch - SAMPLES
            total = total + brightness * oracle.value("lanczos3", x)
        return total

    return weights(1 / STRETCH) @ BULLSEYE @ weights(STRETCH).T / 16


def bias(image):
    def ellipticity(image):
        xx, yy = image.sum(axis=0) @ PIXELS**2, image.sum(axis=1) @ PIXELS**2
        return (xx - yy) / (xx + yy)

    return ellipticity(image) / ellipticity(in_real_space()) - 1
