"""Smooth objectives, beside SciPy's L-BFGS-B."""

from functools import partial
from statistics import geometric_mean

import numpy as np
import spgsolve
from scipy import optimize
from threadpoolctl import threadpool_limits

from .objectives import OBJECTIVES as CASES
from .report import summary, table
from .timing import timed

__all__ = ["CASES", "TITLE", "run"]

TITLE = "Smooth objectives"
METHOD = (
    "Both run until the projected gradient is 1e-6 of its first size. A time includes the "
    "objective, which is written in NumPy. BLAS has one thread, with which L-BFGS-B is faster."
)
RULES = ["bb1", "bb2", "fixed:gamma=0.9", "atc1", "atc2", "atc3", "vabbmin"]
MOST_STEPS = 5000


def run(names: list[str], seed: int) -> list[str]:
    threadpool_limits(1, "blas")
    np.seterr(all="ignore")
    times, counts, speeds, ratios = [], [], {}, []
    for name in names:
        p = CASES[name](np.random.default_rng(seed))
        gtol = 1e-6 * p.residual(p.start)
        solve = partial(optimize.minimize, p.function, p.start, jac=True, bounds=p.bounds())
        theirs, peer = timed(partial(solve, method="L-BFGS-B", options={"gtol": gtol, "ftol": 0}))
        ours, result = timed(partial(solve, method=spgsolve.minimize, options={"gtol": gtol}))
        assert p.residual(result.x) <= gtol, f"{name}: {result.message}"
        speeds[name] = theirs / ours
        ratios.append(result.nfev / peer.nfev)
        times.append([name, len(p.start), f"{ours:.3f}", f"{theirs:.3f}", f"{speeds[name]:.2f}×"])
        by_rule = (
            solve(
                method=spgsolve.minimize,
                options={"gtol": gtol, "rule": rule, "maxiter": MOST_STEPS},
            )
            for rule in RULES
        )
        counts.append(
            [name, peer.nfev, result.nfev, *(r.nfev if r.success else "–" for r in by_rule)]
        )
    return [
        summary(speeds, "L-BFGS-B")
        + f" It takes {geometric_mean(ratios):.2f} times as many evaluations.",
        METHOD,
        table(["problem", "unknowns", "spgsolve, s", "L-BFGS-B, s", "speed"], times),
        "## The paper's rules",
        f"These are the evaluations of f and its gradient. A dash means over {MOST_STEPS:,} steps.",
        table(["problem", "L-BFGS-B", "`auto`", *(f"`{rule}`" for rule in RULES)], counts),
    ]
