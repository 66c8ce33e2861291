"""Scores of sample paths against what happened. Lower is better. Paths are `[row, path]`."""

import numpy as np
import scipy

from ..arrays import Floats, Ints

ONE_DAY = np.zeros(1, dtype=np.int64)
_MOST_ROWS_PAIRED = 96


def steepest_step(paths: Floats, starts: Ints = ONE_DAY) -> Floats:
    """`[day, path]`: the largest change between two rows of one day. `starts` has each day's first row."""
    steps = np.abs(np.diff(paths, axis=0, prepend=0.0))
    steps[starts] = 0.0 * paths[starts]
    return np.asarray(np.maximum.reduceat(steps, starts, axis=0))


def energy_score(paths: Floats, actual: Floats) -> float:
    """The CRPS of a whole day as one vector (Gneiting and Raftery, 2007)."""
    spread = scipy.spatial.distance.pdist(paths.T).sum() / paths.shape[1] ** 2
    return float(np.linalg.norm(paths - actual[:, None], axis=0).mean() - spread)


def variogram_score(paths: Floats, actual: Floats) -> float:
    """Of order one half, as a mean over pairs of rows (Scheuerer and Hamill, 2015). It tells dependence apart best."""
    first, second = np.triu_indices(len(actual), 1)
    thinned = slice(None, None, 1 + len(first) // _MOST_ROWS_PAIRED**2)
    first, second = first[thinned], second[thinned]
    expected = np.sqrt(np.abs(paths[first] - paths[second])).mean(axis=1)
    return float(np.mean((np.sqrt(np.abs(actual[first] - actual[second])) - expected) ** 2)) if len(first) else 0.0
