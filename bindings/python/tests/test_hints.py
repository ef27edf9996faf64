"""Coordinates and near-null vectors."""

import pickle

import numpy as np
import pytest
import spgsolve
from scipy import sparse


def truss(length, height):
    """Bars along the sides and diagonals of squares, held by springs at one end."""
    nodes = np.arange(length * height).reshape(length, height)
    points = np.stack(np.divmod(nodes.ravel(), height), axis=1).astype(float)
    pairs = [
        (nodes[:-1], nodes[1:]),
        (nodes[:, :-1], nodes[:, 1:]),
        (nodes[:-1, :-1], nodes[1:, 1:]),
        (nodes[:-1, 1:], nodes[1:, :-1]),
    ]
    p, q = (np.concatenate([pair[end].ravel() for pair in pairs]) for end in (0, 1))
    bars = points[q] - points[p]
    columns = np.c_[2 * q, 2 * q + 1, 2 * p, 2 * p + 1].ravel()
    stretch = sparse.csr_array((np.c_[bars, -bars].ravel(), columns, np.arange(len(p) + 1) * 4))
    held = sparse.diags_array(1.0 * (np.arange(2 * nodes.size) < 2 * height))
    return (stretch.T @ stretch + held).tocsr(), points


def test_rotations_save_iterations_and_survive_a_pickle():
    A, points = truss(400, 50)
    b = np.ones(A.shape[0])
    settings = {"precond": "amg", "rtol": 1e-6}
    turn = np.c_[-points[:, 1], points[:, 0]].ravel()
    without = spgsolve.solve(A, b, **settings).iterations
    by_vector = spgsolve.solve(A, b, near_null=turn, **settings).iterations
    solver = spgsolve.Solver(A, coordinates=np.asfortranarray(points), **settings)
    points[:] = 0
    by_coordinates = pickle.loads(pickle.dumps(solver)).solve(b).iterations
    assert by_coordinates == by_vector < 0.8 * without


@pytest.mark.parametrize(
    ("hint", "words"),
    [
        ({"coordinates": np.zeros((2, 6))}, "shape"),
        ({"coordinates": np.zeros((5, 3))}, "5 nodes"),
        ({"coordinates": np.full((4, 3), np.nan)}, "entry 0 of the coordinates"),
        ({"near_null": np.zeros((6, 12))}, "shape"),
    ],
)
def test_a_bad_hint_is_refused(hint, words):
    with pytest.raises(ValueError, match=words):
        spgsolve.Solver(np.eye(12), **hint)
