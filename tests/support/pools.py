"""A random pool as a pass over it sees it, with the true distances to check the pass against."""

import numpy as np

from support.studies import matcher_of


def ordered_pool(seed, treated, size, caliper, independence, shift=0):
    """The measure of distance, the places and the pool in order of the logit, and their distances pair by pair."""
    columns = np.random.default_rng(seed).normal(size=(treated + size, 4))
    columns[:treated] += shift
    columns[:, 3] = columns[:, 2] + independence * columns[:, 3]  # near collinearity magnifies rounding
    distance = matcher_of(columns, treated, caliper=caliper).distance
    places, pool = np.argsort(distance.logit[:treated]), treated + np.argsort(distance.logit[treated:])
    distances = distance.of_pairs(np.repeat(places, size), np.tile(pool, treated)).reshape(treated, size)
    return distance, places, pool, distances
