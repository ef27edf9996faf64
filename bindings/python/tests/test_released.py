"""The names and arguments of commits 6487e73 and f724fa4. Additions pass, and changes fail."""

import dataclasses
import inspect
from collections.abc import Callable

import numpy as np
import pytest
import spgsolve
from scipy.sparse.linalg import LinearOperator
from spgsolve import Solver

SETTINGS = {
    "precond": "auto",
    "lower": None,
    "upper": None,
    "rtol": 1e-8,
    "atol": 0.0,
    "relative_to": "rhs",
    "max_iter": None,
    "time_limit": None,
    "threads": None,
    "kernel": "auto",
    "seed": 0,
    "triangle": None,
    "coordinates": None,
    "near_null": None,
    "negate": False,
}
REQUIRED = inspect.Parameter.empty

# Each function, with the defaults of its positional arguments and of its keywords.
SIGNATURES = [
    (
        spgsolve.solve,
        {"A": REQUIRED, "b": REQUIRED, "method": "auto"},
        {"x0": None, "callback": None, **SETTINGS},
    ),
    (
        spgsolve.spg,
        {"A": REQUIRED, "b": REQUIRED, "x0": None},
        {"rtol": 1e-5, "atol": 0.0, "maxiter": None, "M": None, "callback": None},
    ),
    (
        spgsolve.spsolve,
        {"A": REQUIRED, "b": REQUIRED, "permc_spec": None, "use_umfpack": True},
        {"rtol": 1e-12},
    ),
    (Solver, {"A": REQUIRED, "method": "auto"}, {"solves": 1, **SETTINGS}),
    (Solver.aspreconditioner, {"self": REQUIRED}, {}),
    (Solver.solve, {"self": REQUIRED, "b": REQUIRED, "x0": None}, {"callback": None}),
    (Solver.set_bounds, {"self": REQUIRED, "lower": None, "upper": None}, {}),
    (Solver.set_tolerances, {"self": REQUIRED, "rtol": REQUIRED, "atol": 0.0}, {}),
    (Solver.set_limits, {"self": REQUIRED, "max_iter": None, "time_limit": None}, {}),
    (Solver.update_values, {"self": REQUIRED, "values": REQUIRED}, {}),
]

RESULT_FIELDS = {
    np.ndarray: "x multipliers",
    str: "status message method precond kernel",
    int: "n nnz iterations matvecs active_lower active_upper threads",
    float: "residual relative_residual backward_error objective",
    bool: "at_rounding_floor",
    list: "stages notes columns",
    dict: "seconds",
}


def test_the_names_are_exported() -> None:
    names = {"ConvergenceWarning", "Progress", "Result", "Solver", "solve", "spg", "spsolve"}
    assert names <= set(spgsolve.__all__) & set(dir(spgsolve))
    assert isinstance(spgsolve.__version__, str)
    assert issubclass(spgsolve.ConvergenceWarning, RuntimeWarning)


@pytest.mark.parametrize(("function", "positional", "keywords"), SIGNATURES)
def test_a_function_keeps_its_arguments(
    function: Callable[..., object], positional: dict[str, object], keywords: dict[str, object]
) -> None:
    signature, released = inspect.signature(function), positional | keywords
    assert list(signature.parameters)[: len(positional)] == list(positional)
    assert {name: signature.parameters[name].default for name in released} == released
    # These raise if a released way of calling it no longer works.
    signature.bind(*positional, **keywords)
    signature.bind(**released)
    signature.bind(*(name for name, default in positional.items() if default is REQUIRED))


def test_a_result_keeps_its_fields_and_their_types(A, b) -> None:
    result = spgsolve.solve(A, b, lower=0)
    fields = dataclasses.asdict(result)
    assert isinstance(result, spgsolve.Result)
    for kind, names in RESULT_FIELDS.items():
        for name in names.split():
            assert type(fields[name]) is kind, name
    assert result.converged is True
    assert [type(entry) for entry in result.stages[0]] == [str, str, int]
    assert type(result.seconds["setup"]) is type(result.seconds["solve"]) is float
    assert spgsolve.solve(A, b).multipliers is None


def test_progress_keeps_its_fields_and_their_types(A, b) -> None:
    steps = []
    solver = Solver(A, "bb1", precond="none")
    solver.solve(b, callback=steps.append)
    assert solver.n == len(b)
    assert isinstance(steps[0], spgsolve.Progress)
    assert steps[0].is_repeat is False
    assert (steps[0].iteration, steps[0].bb1, steps[0].bb2) == (1, None, None)
    for name in ("residual", "relative_residual", "tolerance", "objective", "alpha", "bb1", "bb2"):
        assert type(getattr(steps[1], name)) is float, name


def test_spg_keeps_its_pair(A, b) -> None:
    x, info = spgsolve.spg(A, b)
    assert (type(x), x.shape, type(info), info) == (np.ndarray, b.shape, int, 0)
    assert spgsolve.spg(A, b, M="amg")[1] == 0


def test_several_columns_keep_their_shapes(A, b) -> None:
    loads = np.c_[b, -b]
    result = spgsolve.solve(A, loads, lower=0)
    assert result.multipliers is not None
    assert result.x.shape == result.multipliers.shape == loads.shape
    assert [type(column) for column in result.columns] == [spgsolve.Result] * 2
    for load in (b, loads):
        x = spgsolve.spsolve(A, load)
        assert (type(x), x.shape) == (np.ndarray, load.shape)


def test_the_preconditioner_stays_an_operator(A) -> None:
    M = Solver(A, precond="cholesky").aspreconditioner()
    assert isinstance(M, LinearOperator) and M.shape == A.shape
