"""Competing risks by their definitions, with one row for each unit. A survivor's mode is ''."""

import numpy as np


def _counts(units, mode, age):
    """At risk, failures by the mode, and all failures."""
    time, modes, entry = units
    at_risk = np.sum((time >= age) & (True if entry is None else entry < age))
    return at_risk, np.sum((time == age) & (modes == mode)), np.sum((time == age) & (modes != ""))


def _steps(units, mode, t):
    ages = np.unique(units[0][(units[1] != "") & (units[0] <= t)])
    return [_counts(units, mode, age) for age in ages]


def _incidence(shares):
    """From each age's shares of (this mode, other modes), as a product of transition matrices."""
    state = np.array([1.0, 0.0, 0.0])
    for own, other in shares:
        state = state @ np.array([[1 - own - other, own, other], [0, 1, 0], [0, 0, 1]])
    return state[1]


def incidence(units, mode, t):
    """The estimate, and its variance by the delta method from multinomial shares."""
    steps = _steps(units, mode, t)
    shares = np.array([[own / n, (every - own) / n] for n, own, every in steps]).reshape(-1, 2)
    value, variance = _incidence(shares), 0.0
    for row, (n, _, _) in enumerate(steps):
        # The estimate is linear in each share, so a step of 1 gives the slope exactly.
        moved = [shares + np.outer(np.arange(len(steps)) == row, way) for way in np.eye(2)]
        slope = np.array([_incidence(each) - value for each in moved])
        variance += slope @ (np.diag(shares[row]) - np.outer(shares[row], shares[row])) @ slope / n
    return value, variance


def dirichlet_moments(units, mode, t, unseen=None):
    """The mean and variance of the incidence when each age's shares are Dirichlet.

    `unseen` is the number of units among which one more failure by the mode is counted at the end.
    """
    steps = [(own, every - own, n - every + 1) for n, own, every in _steps(units, mode, t)]
    first = np.array([1.0, 0.0, 0.0])
    second = np.outer(first, first)
    for own, other, survive in steps + [(1, 0, unseen)] * (unseen is not None):
        shape = np.array([survive, own, other], float)
        total = shape.sum()
        mean = shape / total
        square = (np.outer(shape, shape) + np.diag(shape)) / (total * (total + 1))
        # The new state is the working share times the draw, plus what has failed already.
        failed = np.diag([0.0, 1.0, 1.0])
        cross = np.outer(mean, second[0] @ failed)
        second = second[0, 0] * square + cross + cross.T + failed @ second @ failed
        first = first[0] * mean + failed @ first
    return first[1], second[1, 1] - first[1] ** 2


def gray(groups, mode):
    """Gray's (1988) scores and their covariance, with equal weights and his allowance for ties."""
    ages = np.unique(np.concatenate([time[modes != ""] for time, modes, _ in groups]))
    size, pooled, rows = len(groups), 0.0, []
    alive, taken, scores = np.ones(size), np.zeros(size), np.zeros(size)
    for age in ages:
        at_risk, own, every = np.array([_counts(each, mode, age) for each in groups], float).T
        present = (at_risk > 0) & (alive > 1e-13)
        if not present.any():
            continue
        own, every, divisor = own * present, every * present, np.where(present, at_risk, 1)
        watched = np.where(present, at_risk / np.where(present, alive, 1), 0)
        scores += own - own.sum() * watched * (1 - taken) / (watched @ (1 - taken))
        rise = own.sum() / watched.sum()
        weights = np.diag(watched) - np.outer(watched, watched) / watched.sum()
        after = alive * (1 - every / divisor)
        hazard = rise / (1 - pooled) if abs(1 - pooled) > 1e-12 else 0.0
        pooled += rise
        rows.append((weights, hazard, pooled, watched, at_risk, own, every - own, alive, after))
        alive, taken = after, taken + alive * own / divisor

    covariance = np.zeros((size, size))
    for now, (weights, _, pooled, watched, at_risk, own, other, alive, after) in enumerate(rows):
        later = sum((row[0] * row[1] for row in rows[now + 1 :]), np.zeros((size, size)))
        for k in np.flatnonzero(watched):
            odds = (1 - pooled) / after[k] if after[k] > 1e-13 else 0.0
            pool = watched.sum() * alive[k]
            ties = max(1 - (own.sum() - 1) / (pool - 1), 0) if min(own.sum(), pool) > 1 else 1
            effect = weights[:, k] + (1 - odds) * later[:, k]
            covariance += np.outer(effect, effect) * ties * own.sum() / watched.sum() / watched[k]
            ties = 1 - (other[k] - 1) / (at_risk[k] - 1) if other[k] > 1 else 1
            effect = odds * later[:, k]
            covariance += np.outer(effect, effect) * ties * other[k] / watched[k] ** 2
    return scores, covariance
