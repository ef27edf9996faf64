"""A cantilever that bends under its own weight, assembled with scikit-fem.

Multigrid finds the three displacements of each node by itself. The nodes' coordinates add the
rotations, which a slender body needs.
"""

import numpy as np
import skfem
import spgsolve
from skfem.models.elasticity import lame_parameters, linear_elasticity

length, young = 12.0, 1e6
across = np.linspace(0, 1, 9)
mesh = skfem.MeshHex.init_tensor(np.linspace(0, length, 97), across, across)
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHex1()), intorder=2)
stiffness = linear_elasticity(*lame_parameters(young, 0.3)).assemble(basis)
weight = skfem.LinearForm(lambda v, _: -v[2]).assemble(basis)

# The clamped nodes leave the system, and so must their coordinates.
A, b, _, free = skfem.condense(stiffness, weight, D=basis.get_dofs(lambda x: x[0] == 0))
coordinates = basis.doflocs.T[free[::3]]

without = spgsolve.solve(A, b, precond="amg")
result = spgsolve.solve(A, b, precond="amg", coordinates=coordinates)
print(f"{without.iterations} iterations without coordinates, and {result.iterations} with them")

sag = -result.x[2::3].min()
print(f"the tip sags by {sag:.5f}")
# Beam theory gives wL⁴/8EI, where a unit square has I = 1/12.
np.testing.assert_allclose(sag, 1.5 * length**4 / young, rtol=0.03)
