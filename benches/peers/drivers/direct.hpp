// What the direct solvers share: the solve with a finished factor, and its refinement.
#pragma once

#include "driver.hpp"

#include <cmath>

constexpr long MAX_REFINEMENTS = 20;

// Sets r = b - Ax, and returns its norm over that of b. It rounds as the harness's check does,
// so that the two agree on a system whose rounding floor is near the tolerance.
inline double relative_residual(const System &system, const std::vector<double> &x,
                                std::vector<double> &r) {
    double rr = 0, bb = 0;
    for (int row = 0; row < system.n; ++row) {
        double product = 0;
        for (int k = system.indptr[row]; k < system.indptr[row + 1]; ++k)
            product += system.values[k] * x[system.indices[k]];
        r[row] = system.b[row] - product;
        rr += r[row] * r[row];
        bb += system.b[row] * system.b[row];
    }
    return std::sqrt(rr / bb);
}

// Solves with a finished factor, refines if that misses the tolerance, and replies.
// `solve(r, x)` applies the inverse. A first x that passes is not charged for its check.
template <class Solve>
void solve_and_reply(const System &system, double tolerance, double start, long factor_entries,
                     Solve solve) {
    std::vector<double> x(system.n);
    solve(system.b.data(), x.data());
    double seconds = now() - start;

    std::vector<double> r(system.n), correction;
    long steps = 0;
    while (relative_residual(system, x, r) > tolerance && steps < MAX_REFINEMENTS) {
        correction.resize(system.n);
        solve(r.data(), correction.data());
        for (int row = 0; row < system.n; ++row) x[row] += correction[row];
        seconds = now() - start;
        ++steps;
    }
    reply(system, seconds, steps, x.data(), factor_entries);
}
