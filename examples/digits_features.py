"""The extractors of digits.gp. Each takes one image of 64 pixels, or an array with an image to a row.

They learn from the first 600 images only, which are in neither score table.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.datasets import load_digits

Floats = NDArray[np.float64]

TARGET = 3
KNOWN = 600

IMAGES, DIGITS = load_digits(return_X_y=True)
_images, _digits = IMAGES[:KNOWN], DIGITS[:KNOWN]
_means = np.array([_images[_digits == digit].mean(axis=0) for digit in range(10)])
_contrast = _means[TARGET] - _images[_digits != TARGET].mean(axis=0)
_probed = np.argsort(-np.abs(_contrast))[:8]


def probe(image: ArrayLike) -> Floats:
    """Ink where the target usually has it, less ink where it usually has none."""
    return np.asarray(image)[..., _probed] @ np.sign(_contrast[_probed])


def template(image: ArrayLike) -> Floats:
    return _lead(image, _means, np.arange(10))


def neighbours(image: ArrayLike) -> Floats:
    return _lead(image, _images, _digits)


def _lead(image: ArrayLike, examples: Floats, digits: NDArray[np.int64]) -> Floats:
    """How much nearer the nearest example of the target is than that of any other digit."""
    distances = np.linalg.norm(np.asarray(image)[..., None, :] - examples, axis=-1)
    return np.round(distances[..., digits != TARGET].min(axis=-1) - distances[..., digits == TARGET].min(axis=-1), 4)
