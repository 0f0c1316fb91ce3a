"""Correlation functions with known answers, and measuring them."""

import numpy as np
from scipy import signal

# White noise that is filtered by this has a correlation with no symmetry but the one that all have.
FILTER = np.array([[0.1, 0.5, 0.4], [0.3, 1.0, 0.1], [0.3, 0.2, -0.1]])
FILTER /= np.linalg.norm(FILTER)
LOPSIDED = signal.correlate2d(FILTER, FILTER)
ALONG_X = np.array([[0.4, 1.0, 0.4]])


def central(array, lags):
    """Cut or padded to these lags about its middle."""
    padded = np.pad(array, lags)
    y, x = np.array(padded.shape) // 2
    return padded[y - lags : y + lags + 1, x - lags : x + lags + 1]


def measured_covariance(images, lags):
    """The mean product of all the pairs of pixels at each lag."""
    images = np.reshape(images, (-1, *np.shape(images)[-2:]))
    ny, nx = images.shape[1:]
    period = (ny + lags, nx + lags)
    power = sum(np.abs(np.fft.rfft2(image, period)) ** 2 for image in images)
    steps = np.arange(-lags, lags + 1)
    pairs = len(images) * np.outer(ny - np.abs(steps), nx - np.abs(steps))
    return np.fft.irfft2(power, period)[np.ix_(steps, steps)] / pairs


def spectrum(covariance, side=256):
    ny, nx = covariance.shape
    padded = np.pad(covariance, ((0, side - ny), (0, side - nx)))
    return np.fft.fft2(np.roll(padded, (-(ny // 2), -(nx // 2)), (0, 1))).real
