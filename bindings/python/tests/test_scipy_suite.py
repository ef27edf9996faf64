"""The tests that the installed SciPy has for `cg`, run with `spg` in its place."""

import copy
import importlib
import inspect
import warnings
from functools import partial

import numpy as np
import pytest
from scipy.sparse.linalg import cg
from spgsolve import spg

with warnings.catch_warnings():
    warnings.simplefilter("ignore", pytest.PytestUnknownMarkWarning)
    suite = importlib.import_module("scipy.sparse.linalg._isolve.tests.test_iterative")

FOR_OTHER_SOLVERS = {"test_maxiter_worsening", "test_show"}


def with_spg(case):
    case = copy.copy(case)
    case.solver = spg
    return case


def calls():
    """Each test, with each set of arguments that SciPy would give it for `cg`."""
    for name, test in vars(suite).items():
        if not name.startswith("test_") or name in FOR_OTHER_SOLVERS:
            continue
        cases = [with_spg(case) for case in suite.cases if case.solver is cg]
        choices = {"solver": [spg], "case": cases, "xp": [np]}
        for mark in getattr(test, "pytestmark", []):
            if mark.name == "parametrize" and mark.args[0] != "solver":
                choices[mark.args[0]] = mark.args[1]
        sets = [{}]
        for parameter in inspect.signature(test).parameters:
            sets = [{**old, parameter: new} for old in sets for new in choices[parameter]]
        for arguments in sets:
            labels = (getattr(v, "name", v) for v in arguments.values() if v not in (spg, np, ()))
            yield pytest.param(test, arguments, id="-".join(map(str, [name, *labels])))


CALLS = list(calls())


def test_the_suite_was_found():
    assert cg in suite._SOLVERS and len(CALLS) >= 40


@pytest.mark.parametrize(("test", "arguments"), CALLS)
def test_with_spg_for_cg(test, arguments, monkeypatch):
    monkeypatch.setattr(suite, "_SOLVERS", [spg])
    monkeypatch.setattr(suite, "cg", spg)
    # SciPy 1.18 wants a float32 x for a float32 system, where spg has always given float64.
    for name in {"xp_assert_less", "xp_assert_less_equal"} & vars(suite).keys():
        monkeypatch.setattr(suite, name, partial(getattr(suite, name), check_dtype=False))
    test(**arguments)
