"""Restores a blurred, noisy picture in two ways. With a file name, it also draws them."""

import sys

import numpy as np
import spgsolve
from numpy.typing import NDArray
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator

Image = NDArray[np.float64]
SIDE = 128


def blur(u: Image) -> Image:
    """It is its own transpose."""
    return ndimage.gaussian_filter(u.reshape(SIDE, SIDE), 2, mode="wrap").ravel()


y, x = np.indices((SIDE, SIDE)).reshape(2, -1) / SIDE
disc, square = np.hypot(x - 0.32, y - 0.32), np.maximum(abs(x - 0.73), abs(y - 0.32))
bars = (abs(y - 0.76) < 0.12) & (abs(x - 0.5) < 0.4) & (np.sin(50 * x + 18 * x**2) > 0)
truth = 1.0 * ((disc < 0.2) & (disc > 0.07)) + 0.6 * (square < 0.15) + 0.9 * bars
seen = blur(truth) + 0.01 * np.random.default_rng(0).standard_normal(SIDE**2)

C = LinearOperator((SIDE**2, SIDE**2), blur, blur)
fitted = spgsolve.lstsq(C, seen, l2=1e-3, lower=0, upper=1, rtol=1e-6, method="atc1")


def misfit_and_variation(u: Image) -> tuple[float, Image]:
    misfit, picture = blur(u) - seen, u.reshape(SIDE, SIDE)
    slopes = np.array([np.roll(picture, -1, axis) - picture for axis in (0, 1)])
    steepness = np.sqrt(1e-4 + np.square(slopes).sum(axis=0))
    pull = sum(np.roll(flux, 1, axis) - flux for axis, flux in enumerate(slopes / steepness))
    return misfit @ misfit / 2 + 3e-4 * steepness.sum(), blur(misfit) + 3e-4 * np.ravel(pull)


restored = spgsolve.minimize(misfit_and_variation, seen, bounds=[(0, 1)], method="atc1")

errors = [np.linalg.norm(u - truth) / np.linalg.norm(truth) for u in (seen, fitted.x, restored.x)]
print("errors: blurred {:.0%}, lstsq {:.0%}, minimize {:.0%}".format(*errors))
assert fitted.converged and restored.success and errors == sorted(errors, reverse=True)

if len(sys.argv) > 1:
    from matplotlib import pyplot

    titles = "original", "blurred, with noise", "lstsq, within [0, 1]", "minimize, total variation"
    figure, axes = pyplot.subplots(1, 4, figsize=(9, 2.5), layout="constrained")
    for panel, title, u in zip(axes, titles, (truth, seen, fitted.x, restored.x), strict=True):
        panel.imshow(u.reshape(SIDE, SIDE), "gray", vmin=0, vmax=1, interpolation="nearest")
        panel.set(title=title, xticks=[], yticks=[])
    figure.savefig(sys.argv[1], dpi=90)
