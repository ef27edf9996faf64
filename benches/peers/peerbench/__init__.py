"""Times spgsolve beside other solvers. Started by `benches/peers/run`."""
