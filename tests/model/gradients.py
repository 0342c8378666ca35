"""Checks a target's gradient against its values."""

import numpy as np


def gradient_error(target, position, steps):
    """The largest error against central differences, relative to each entry or the typical one."""
    _, gradient = target(position)
    changes = [target(position + step)[0] - target(position - step)[0] for step in np.diag(steps)]
    numeric = np.array(changes) / (2 * steps)
    return np.max(np.abs(gradient - numeric) / (np.abs(numeric) + np.median(np.abs(numeric))))
