"""What the page says of each method."""

from __future__ import annotations

_METHODS = {
    "lifetimes": (
        "What is assumed",
        "Units are independent and alike, and neither removal nor late entry depends on how near a "
        "unit is to failing. A unit that was removed, or is still running, counts for as long as "
        "it was watched. Nothing is said of ages beyond the data. Each limit and finding has its "
        "own chance of error.",
    ),
    "kaplan-meier": (
        "Reliability and B-lives",
        "The estimate is that of Kaplan and Meier (1958), and assumes no distribution. Limits at "
        "one age, and the band, come from the beta-product limits of Fay, Brittain and Proschan "
        "(2013), which widen as the units at risk run out. Limits on a B-life are the ages at "
        "which those cross its level.",
    ),
    "local": (
        "Failure rate",
        "The logarithm of the rate is fitted by a quadratic in a moving window, whose width comes "
        "from the data. Its band rests on the tube formula and on simulation. The band can miss "
        "beside a sudden jump, and cannot show a feature that holds only a few failures. Trust a "
        "bump in the curve only if no flatter curve fits inside the band.",
    ),
    **dict.fromkeys(
        ("increasing", "decreasing", "bathtub"),
        (
            "Rate of a given shape",
            "The rate is the maximum-likelihood one among all of the stated shape, after Crow "
            "(1972). The shape was assumed, and the limits hold only if it is right.",
        ),
    ),
    **dict.fromkeys(
        ("piecewise", "proportional", "polynomial"),
        (
            "Rate of a given form",
            "A piecewise, proportional or polynomial rate has a form that was assumed, after Crow "
            "(1972) and Csenki (2012). Its limits hold only if that form is right.",
        ),
    ),
    "ageing": (
        "Change with age",
        "Under a constant rate, failures are spread evenly over the total time on test. One test "
        "looks for a drift to early or late, and another for any smooth departure, such as a "
        "bathtub. They share the allowed error equally, and cannot say at which ages the rate "
        "changes. From 20 failures on, a rise or fall is placed between two ages where the rate's "
        "band at one lies wholly above that at the other.",
    ),
    "weibull": (
        "Weibull",
        "Shape and scale are fitted by maximum likelihood. The fit is compared with bands that "
        "assume no distribution, allowing for rounded ages. The check is lenient: a small sample "
        "passes nearly any law, while a very large one shows departures too small to matter.",
    ),
    "log-rank": (
        "Groups",
        "The log-rank test (Mantel, 1966) compares each group's failures with its share of the "
        "units at risk, age by age. Where a group has few failures, the p-value comes from "
        "redrawing which units fail. A difference need not be caused by what names the groups.",
    ),
    "system": (
        "System reliability",
        "Each component's Kaplan-Meier curve is put into the system's structure, after Doss, "
        "Freitag and Proschan (1985). Components are assumed to fail independently, and none is "
        "repaired. A component's importance is the chance that the system's state hangs on it.",
    ),
    "chain": (
        "Assemblies of like parts",
        "The life of the assembly is worked out from lives of single parts, after Sen (1992). The "
        "parts are assumed to fail independently, and not to be repaired.",
    ),
    "bundle": (
        "Bundle strength",
        "The filaments that still hold share the load equally, and their strengths are independent "
        "and alike (Sen, 1992). The bundle breaks at the greatest load that they can carry.",
    ),
    "availability": (
        "Availability",
        "One unit works while its spare waits or is repaired, and the system is down when a life "
        "ends before the repair does (Sen, 1992). A repaired unit is taken to be as good as new. "
        "The limits take long repairs to thin out as the longest in the sample do, so they do not "
        "allow for a kind of delay that the sample never shows.",
    ),
}


def methods(*names: str) -> dict[str, str]:
    """A heading and a paragraph for each of these that has any."""
    return dict(_METHODS[name] for name in names if name in _METHODS)
