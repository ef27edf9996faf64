"""Effective resistances in a network, from its singular Laplacian.

A unit current that enters at one node and leaves at another sets up the potentials x of Lx = b,
and their difference is the resistance between the two. L has the constant as a null vector, which
the solver finds by itself, so no node has to be grounded.
"""

import numpy as np
import spgsolve
from scipy import sparse
from scipy.sparse.csgraph import laplacian

# A torus of unit resistors.
side = 120
n = side * side
nodes = np.arange(n).reshape(side, side)
tails = np.r_[nodes.ravel(), nodes.ravel()]
heads = np.r_[np.roll(nodes, -1, axis=1).ravel(), np.roll(nodes, -1, axis=0).ravel()]
edges = sparse.csr_array((np.ones(2 * n), (tails, heads)), shape=(n, n))
L = laplacian(edges + edges.T)

# One column of b for each pair of nodes. All share one set-up.
sinks = {"next": nodes[0, 1], "diagonal": nodes[1, 1], "farthest": nodes[side // 2, side // 2]}
b = np.zeros((n, len(sinks)))
b[0] = 1
b[list(sinks.values()), range(len(sinks))] = -1

result = spgsolve.solve(L, b)
resistances = (b * result.x).sum(axis=0)
print(f"{result.message}, with {result.precond}", *result.notes, sep="\n")
for name, resistance in zip(sinks, resistances, strict=True):
    print(f"to the {name} node: {resistance:.6f} ohms")

# The resistances across all edges sum to n − 1 (Foster's theorem), and here all 2n are alike.
np.testing.assert_allclose(resistances[0], (n - 1) / (2 * n), rtol=1e-8)
