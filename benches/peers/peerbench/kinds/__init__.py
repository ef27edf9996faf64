"""Kinds of system as people in the field assemble them, at any seed and size."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse  # type: ignore[import-untyped]

from ..system import Problem, Source
from . import conduction, graphs, solids, statistics

Kind = Callable[[np.random.Generator, float], Problem]

KINDS: list[Kind] = [
    solids.cantilever,
    solids.bracket_p2,
    solids.rollers,
    solids.fields_apart,
    solids.topology,
    solids.plate,
    solids.rubber,
    conduction.eddy_current,
    conduction.heat_gmsh,
    conduction.fibres,
    conduction.boundary_layer,
    conduction.penalty_dg,
    graphs.reservoir,
    graphs.pressure,
    graphs.segmentation,
    graphs.social,
    graphs.interior_point,
    graphs.kriging,
    statistics.space_time,
    statistics.animal_model,
]


def source(kind: Kind, seed: int, scale: float) -> Source:
    """`scale` multiplies the number of unknowns, roughly."""

    def build() -> Problem:
        problem = kind(np.random.default_rng(seed), scale)
        # Assembly is symmetric only to rounding, and every solver must get the same matrix.
        return replace(problem, a=sparse.tril(problem.a) + sparse.tril(problem.a, -1).T)

    return Source(kind.__name__, build, f"-seed{seed}-scale{scale:g}")
