"""Cox's model from its definition, for one row a unit."""

import numpy as np
from scipy import optimize


def risk_sets(time, failed, entry, strata, x, beta, efron):
    """For each failure: its age, stratum and row, and each unit's risk as it sees it."""
    for stratum in np.unique(strata):
        for age in np.unique(time[failed & (strata == stratum)]):
            at_risk = (strata == stratum) & (time >= age) & (entry is None or entry < age)
            tied = at_risk & failed & (time == age)
            for place, row in enumerate(np.flatnonzero(tied)):
                weights = at_risk - efron * tied * place / tied.sum()
                yield age, stratum, row, weights * np.exp(x @ beta)


def likelihood(units, beta, extend=lambda x, age: x):
    """The log partial likelihood, score and information. `extend` adds columns that vary with age,
    whose coefficients are 0."""
    value = score = information = 0
    for age, _, row, risk in risk_sets(**units, beta=beta):
        x, shares = extend(units["x"], age), risk / risk.sum()
        centred = x - shares @ x
        value += units["x"][row] @ beta - np.log(risk.sum())
        score += centred[row]
        information += centred.T * shares @ centred
    return value, score, information


def age_test(units, beta, columns):
    """The score statistic for adding these columns times age."""
    _, score, information = likelihood(units, beta, lambda x, age: np.c_[x, x[:, columns] * age])
    return score @ np.linalg.solve(information, score)


def cumulative_hazard(units, beta, stratum, row, t):
    """At age `t` for a unit with this `row`, and the variance of that (Tsiatis, 1981)."""
    hazard, variance, gradient = 0, 0, np.zeros(len(beta))
    for age, own, _, risk in risk_sets(**units, beta=beta):
        if own == stratum and age <= t:
            rise = np.exp(row @ beta) / risk.sum()
            hazard, variance = hazard + rise, variance + rise**2
            gradient += rise * (row - risk / risk.sum() @ units["x"])
    return hazard, variance + gradient @ np.linalg.solve(likelihood(units, beta)[2], gradient)


def roots(units, start, limit, tilt):
    """The sizes of r and r* at the first coefficient `limit`, with `tilt` added to its score."""

    def best(beta, free):
        def loss(values):
            beta[free] = values
            value, score, _ = likelihood(units, beta)
            score[0] += tilt
            return -value - tilt * beta[0], -score[free]

        least = loss(optimize.minimize(loss, beta[free], jac=True, tol=1e-6).x)[0]
        return beta[0], least, np.linalg.det(likelihood(units, beta)[2][free, free])

    peak, top, whole = best(np.array(start), slice(None))
    _, there, part = best(np.r_[limit, start[1:]], slice(1, None))
    r, q = np.sqrt(2 * (there - top)), abs(limit - peak) * np.sqrt(whole / part)
    return r, r + np.log(q / r) / r


def inflation(units, beta):
    """The factor that allows for risk sets being thinned by their own failures."""
    expected = sum(risk / risk.sum() for *_, risk in risk_sets(**units, beta=beta))
    return 1 + len(beta) * np.sum(expected**2) / (2 * units["failed"].sum() ** 2)
