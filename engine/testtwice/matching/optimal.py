"""The match with the least total distance."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from testtwice.arrays import Floats, Ints, Texts
from testtwice.data.covariates import Covariate
from testtwice.errors import refusal
from testtwice.matching.balance import balance_of
from testtwice.matching.coding import code
from testtwice.matching.distance import Distance
from testtwice.plan.schema import Matching
from testtwice.progress import Progress, unwatched
from testtwice.results import Match, Pair
from testtwice.wording import counted, listing

TIE_BREAK = 1e-6
MOST_DISTANCES = 100_000_000


@dataclass(frozen=True)
class Matched:
    controls: Ints  # positions in the pool
    match: Match
    warnings: tuple[str, ...]


def match(
    treated_ids: Texts,
    pool_ids: Texts,
    covariates: Sequence[Covariate],
    settings: Matching,
    progress: Progress = unwatched,
) -> Matched:
    treated_count, pool_size = len(treated_ids), len(pool_ids)
    _check_sizes(treated_count, pool_size)
    progress("Measuring distances", None)
    columns = code(covariates)
    ids = np.concatenate([treated_ids, pool_ids])
    values = np.array([column.values for column in columns]).reshape(len(columns), len(ids)).T
    distance = Distance.of(values, treated_count, settings.caliper)

    progress("Matching", None)
    treated, pool = np.argsort(treated_ids), np.arange(treated_count, len(ids))
    chosen = pool[linear_sum_assignment(distance.matrix(treated, pool) + tie_breaks(pool_ids))[1]]
    # Pair again in the order of ids, on rounded distances, so that the pairs ignore row order too.
    chosen = chosen[np.argsort(ids[chosen])]
    distances = distance.matrix(treated, chosen)
    rows, partners = linear_sum_assignment(distances.round(6))
    beyond = distance.beyond_caliper(treated, chosen[partners]) > 0
    pairs = tuple(
        Pair(ids[treated[row]], ids[chosen[partner]], float(distances[row, partner]), bool(beyond[row]))
        for row, partner in zip(rows, partners, strict=True)
    )

    balance = tuple(balance_of(column, treated_count, chosen) for column in columns)
    total = math.fsum(pair.distance for pair in pairs)
    used = {column.covariate for column in columns}
    constant = [covariate.name for covariate in covariates if covariate.name not in used]
    warnings = _warnings(constant, distance.separated and settings.caliper > 0, pairs)
    return Matched(chosen - treated_count, Match(pool_size, total, pairs, balance), warnings)


def tie_breaks(ids: Texts) -> Floats:
    """A tiny cost fixed by each control's id, so that neither outcomes nor rounding settle a tie."""
    digests = b"".join(hashlib.sha256(name.encode()).digest()[:8] for name in ids)
    return np.frombuffer(digests, dtype=">u8").astype(np.float64) * (TIE_BREAK / 2.0**64)


def _check_sizes(treated_count: int, pool_size: int) -> None:
    if pool_size < treated_count:
        raise refusal(
            "matching.covariates",
            f"The pool of {counted(pool_size, 'external control')} is too small to give each of the "
            f"{treated_count:,} treated a match. Loosen the external filters, or do without matching.",
        )
    if treated_count * pool_size > MOST_DISTANCES:
        raise refusal(
            "matching.covariates",
            f"{treated_count:,} treated and a pool of {pool_size:,} make more than {MOST_DISTANCES:,} "
            "possible pairs, which is the limit. Narrow the pool with a filter.",
        )


def _warnings(constant: list[str], separated: bool, pairs: tuple[Pair, ...]) -> tuple[str, ...]:
    warnings = []
    if constant:
        warnings.append(f"Left out of the distance, as the same for every subject: {listing(constant)}.")
    if separated:
        warnings.append(
            "The covariates tell some treated from the pool with certainty (separation), as when a level "
            "occurs on one side only. The propensity score is therefore a ridge fit."
        )
    if beyond := sum(pair.beyond_caliper for pair in pairs):
        warnings.append(
            f"Pairs beyond the propensity caliper: {beyond:,} of {len(pairs):,}. They are kept, so that "
            "every treated subject has a match."
        )
    return tuple(warnings)
