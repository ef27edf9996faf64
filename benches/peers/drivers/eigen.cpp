// Eigen's conjugate gradients with Jacobi. Options: none, or a number of iterations to time alone.
#include "driver.hpp"

#include <Eigen/IterativeLinearSolvers>
#include <iostream>
#include <limits>

// Row-major storage with both triangles is the form whose product Eigen runs in parallel.
using Matrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;
using Solver = Eigen::ConjugateGradient<Matrix, Eigen::Lower | Eigen::Upper>;

int main(int, char **argv) {
    const System system{argv[1]};
    const Matrix a = Eigen::Map<const Matrix>(system.n, system.n, system.values.size(),
                                              system.indptr.data(), system.indices.data(),
                                              system.values.data());
    const Eigen::VectorXd b = Eigen::VectorXd::Map(system.b.data(), system.n);
    announce("Eigen " + std::to_string(EIGEN_WORLD_VERSION) + "." +
             std::to_string(EIGEN_MAJOR_VERSION) + "." + std::to_string(EIGEN_MINOR_VERSION) +
             " (g++ " __VERSION__ ")");

    for (std::string line; std::getline(std::cin, line);) {
        const Request request(line);
        if (is_new_setting(request)) reset_peak_memory();
        const bool iterations_only = !request.options.empty();
        double start = now();
        Solver solver(a);
        solver.setTolerance(request.tolerance);
        solver.setMaxIterations(iterations_only ? std::stoi(request.options)
                                                : std::numeric_limits<int>::max());
        if (iterations_only) start = now();
        const Eigen::VectorXd x = solver.solve(b);
        reply(system, now() - start, solver.iterations(), x.data());
    }
}
