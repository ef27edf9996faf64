// A square membrane under a uniform load. Only the include and the solver's type are spgsolve's.

#include <iostream>
#include <vector>

#include <spgsolve_eigen.hpp>

int main() {
    using Matrix = Eigen::SparseMatrix<double>;
    const int side = 99, n = side * side;
    std::vector<Eigen::Triplet<double>> lower;
    for (int i = 0; i < n; i++) {
        lower.emplace_back(i, i, 4);
        if (i % side > 0) lower.emplace_back(i, i - 1, -1);
        if (i >= side) lower.emplace_back(i, i - side, -1);
    }
    Matrix a(n, n);
    a.setFromTriplets(lower.begin(), lower.end());

    spgsolve::SparseSolver<Matrix> solver(a); // in place of Eigen::SimplicialLDLT<Matrix>
    const Eigen::VectorXd u = solver.solve(Eigen::VectorXd::Constant(n, 1e-4));
    if (solver.info() != Eigen::Success) {
        std::cerr << solver.lastErrorMessage() << "\n";
        return 1;
    }
    std::cout << "the centre sags by " << u.maxCoeff() << "\n";
    return std::abs(u.maxCoeff() - 0.07367) < 1e-4 ? 0 : 1; // the value of the Fourier series
}
