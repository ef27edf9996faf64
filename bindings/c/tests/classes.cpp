// The C++ classes and the Eigen solver.

#include <Eigen/SparseCholesky>

#include "check.h"
#include "spgsolve_eigen.hpp"

using Eigen::MatrixXd;
using Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;

// It is left uncompressed.
template <typename Matrix> static Matrix grid(int side) {
    const int n = side * side;
    Matrix a(n, n);
    a.reserve(Eigen::VectorXi::Constant(n, 7));
    for (int i = 0; i < n; i++) {
        a.insert(i, i) = 4 + i % 3;
        if (i % side > 0) a.insert(i, i - 1) = -1, a.insert(i - 1, i) = -1;
        if (i >= side) a.insert(i, i - side) = -1, a.insert(i - side, i) = -1;
    }
    return a;
}

template <typename Matrix, int UpLo> static void agrees_with_eigen(double tolerance) {
    using Dense = Eigen::Matrix<typename Matrix::Scalar, -1, -1, Eigen::RowMajor>;
    Matrix a = grid<Matrix>(50);
    const Dense b = Dense::Random(2500, 11);
    const MatrixXd expected =
        Eigen::SimplicialLDLT<Sparse>(grid<Sparse>(50)).solve(MatrixXd(b.template cast<double>()));
    // The other triangle must be ignored.
    if (UpLo == Eigen::Lower) a.coeffRef(0, 1) = 99;
    if (UpLo == Eigen::Upper) a.coeffRef(1, 0) = 99;
    spgsolve::SparseSolver<Matrix, UpLo> solver;
    solver.analyzePattern(a);
    for (int turn = 0; turn < 2; turn++, a.makeCompressed()) {
        EXPECT(solver.factorize(a).info() == Eigen::Success);
        const Dense x = solver.solve(b);
        EXPECT(solver.info() == Eigen::Success && x.template cast<double>().isApprox(expected, tolerance));
    }
}

static void behaves_like_conjugate_gradient() {
    const Sparse a = grid<Sparse>(60);
    const VectorXd b = VectorXd::Ones(3600);
    spgsolve::SparseSolver<Sparse, Eigen::Lower | Eigen::Upper> solver;
    solver.options().method("atc1").precond("jacobi");
    solver.setTolerance(1e-6).setMaxIterations(3).compute(2 * a);
    VectorXd x = solver.solve(b);
    EXPECT(solver.info() == Eigen::NoConvergence && solver.iterations() == 3);
    x = solver.setMaxIterations(1000).solveWithGuess(b, x);
    EXPECT(solver.info() == Eigen::Success && solver.error() <= 1e-6);
    EXPECT(std::abs((b - 2 * a * x).norm() / b.norm() - solver.error()) < 1e-12);
    x = solver.solveWithGuess(b, x);
    EXPECT(solver.iterations() == 0);

    VectorXd in_place = b;
    in_place = solver.solve(in_place);
    EXPECT(in_place.isApprox(x, 1e-5));
    const Sparse sparse_b = b.sparseView(), sparse_x = solver.solve(sparse_b);
    EXPECT(VectorXd(sparse_x).isApprox(x, 1e-5));
}

static void reports_failure_and_stays_usable() {
    const Sparse a = grid<Sparse>(4);
    spgsolve::SparseSolver<Sparse> solver;
    VectorXd x = solver.solve(VectorXd::Ones(16));
    EXPECT(solver.info() == Eigen::InvalidInput);
    EXPECT(solver.compute(Sparse(3, 4)).info() == Eigen::InvalidInput);
    EXPECT(solver.compute(a).compute(-a).info() == Eigen::NumericalIssue);
    x = solver.solve(VectorXd::Ones(16));
    EXPECT(solver.info() == Eigen::NumericalIssue && x.hasNaN());
    x = solver.compute(a).solve(VectorXd::Ones(15));
    EXPECT(solver.info() == Eigen::InvalidInput && !solver.lastErrorMessage().empty());
    x = solver.solve(VectorXd::Ones(16));
    EXPECT(solver.info() == Eigen::Success && (a * x).isOnes(1e-10));
}

static void the_plain_solver_moves_and_throws() {
    const std::int64_t starts[] = {1, 3, 5}, columns[] = {1, 2, 1, 2};
    const double values[] = {4, 1, 1, 3};
    spgsolve::Solver first(2, starts, columns, values, spgsolve::Options().index_base(1));
    spgsolve::Solver solver = std::move(first);
    int thrown = 0;
    for (const std::vector<double> &b : {std::vector<double>{1}, std::vector<double>{1, NAN}}) {
        try {
            solver.solve(b);
        } catch (const spgsolve::Error &error) {
            thrown += error.status() < 0;
        }
    }
    EXPECT(thrown == 2 && std::abs(solver.solve({6, 7})[1] - 2) < 1e-9);
}

int main() {
    agrees_with_eigen<Sparse, Eigen::Lower>(1e-10);
    agrees_with_eigen<Sparse, Eigen::Upper>(1e-10);
    agrees_with_eigen<Eigen::SparseMatrix<double, Eigen::RowMajor, long>, Eigen::Lower>(1e-10);
    agrees_with_eigen<Eigen::SparseMatrix<float, Eigen::RowMajor>, Eigen::Upper>(1e-6);
    behaves_like_conjugate_gradient();
    reports_failure_and_stays_usable();
    the_plain_solver_moves_and_throws();
}
