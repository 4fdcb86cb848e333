"""The matching distance written out the slow way, sharing no code with the engine."""

import numpy as np
import pandas as pd
from scipy import optimize, special


def is_separated(columns, treated_count):
    """Albert and Anderson's condition, as a linear programme."""
    side = np.where(np.arange(len(columns)) < treated_count, 1.0, -1.0)
    signed = np.column_stack([np.ones(len(columns)), columns]) * side[:, None]
    best = optimize.linprog(-signed.sum(axis=0), A_ub=-signed, b_ub=np.zeros(len(signed)), bounds=(-1, 1))
    return -best.fun > 1e-6


def slow_logit(columns, treated_count):
    scaled = (columns - columns.mean(axis=0)) / columns.std(axis=0, ddof=1)
    design = np.column_stack([np.ones(len(columns)), scaled])
    treated = np.arange(len(columns)) < treated_count
    ridge = np.r_[0, np.ones(columns.shape[1])] * is_separated(scaled, treated_count)

    def loss(beta):
        logit = design @ beta
        value = np.logaddexp(0, logit).sum() - logit[treated].sum() + ridge @ beta**2 / 2
        return value, design.T @ (special.expit(logit) - treated) + ridge * beta

    return (
        design @ optimize.minimize(loss, np.zeros(design.shape[1]), jac=True, method="BFGS", options={"gtol": 1e-10}).x
    )


def slow_distances(columns, treated_count, caliper):
    ranks = pd.DataFrame(columns).rank()
    inverse = np.linalg.pinv(ranks.corr().to_numpy() * np.var(np.arange(len(ranks)), ddof=1), rcond=1e-10)
    gaps = ranks.to_numpy()[:treated_count, None] - ranks.to_numpy()[treated_count:]
    distances = np.einsum("tci,ij,tcj->tc", gaps, inverse, gaps)
    if caliper:
        logit = slow_logit(columns, treated_count)
        apart = np.abs(logit[:treated_count, None] - logit[treated_count:])
        distances += 1000 * np.maximum(apart - caliper * logit.std(ddof=1), 0)
    return distances
