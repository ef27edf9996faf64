"""Kriging with a Gaussian Markov field: the posterior's mean and deviations, and the likelihood."""

import numpy as np
import spgsolve
from scipy import sparse

rng, side, noise = np.random.default_rng(0), 100, 0.1
line = sparse.diags([-1.0, 2.01, -1.0], [-1, 0, 1], shape=(side, side))
root = sparse.kronsum(line, line)
precision = root @ root  # a Matérn field
prior = spgsolve.cholesky(precision)
truth = prior.sample(rng.standard_normal(side**2))

seen = sparse.eye(side**2, format="csr")[rng.choice(side**2, 500, replace=False)]
data = seen @ truth + noise * rng.standard_normal(500)

posterior = spgsolve.cholesky(precision + seen.T @ seen / noise**2)
mean = posterior.solve(seen.T @ data / noise**2)
deviation = np.sqrt(posterior.inverse_diagonal())
misfit = data @ (data - seen @ mean) / noise**2 + 500 * np.log(2 * np.pi * noise**2)
log_likelihood = (prior.logdet() - posterior.logdet() - misfit) / 2

covered = np.mean(np.abs(truth - mean) < 1.96 * deviation)
print(f"log-likelihood {log_likelihood:.1f}; the 95% intervals cover {covered:.0%} of the field")
assert 0.9 < covered < 0.99
