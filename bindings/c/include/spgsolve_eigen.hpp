// spgsolve::SparseSolver takes the place of Eigen's SimplicialLDLT, SimplicialLLT or
// ConjugateGradient, for a positive definite matrix. Like them, it reports failure through info().

#ifndef SPGSOLVE_EIGEN_HPP
#define SPGSOLVE_EIGEN_HPP

#include <limits>
#include <type_traits>

#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseCore>

#include "spgsolve.hpp"

namespace spgsolve {

// UpLo is the part of the matrix that is read: Eigen::Lower, Eigen::Upper, or both joined by |.
template <typename MatrixType_, int UpLo = Eigen::Lower>
class SparseSolver : public Eigen::SparseSolverBase<SparseSolver<MatrixType_, UpLo>> {
    using Base = Eigen::SparseSolverBase<SparseSolver>;
    using Index = Eigen::Index;

  public:
    using MatrixType = MatrixType_;
    using Scalar = typename MatrixType::Scalar;
    using RealScalar = typename MatrixType::RealScalar;
    using StorageIndex = typename MatrixType::StorageIndex;
    enum { ColsAtCompileTime = Eigen::Dynamic, MaxColsAtCompileTime = Eigen::Dynamic };
    static_assert(std::is_floating_point<Scalar>::value, "the matrix must be real");

    SparseSolver() {
        this->m_isInitialized = true;
        // Compressed columns are read as rows, which exchanges the triangles.
        const bool is_lower = (UpLo == Eigen::Lower) == bool(MatrixType::IsRowMajor);
        if (UpLo != (Eigen::Lower | Eigen::Upper)) options_.triangle(is_lower ? "lower" : "upper");
    }

    template <typename Derived>
    explicit SparseSolver(const Eigen::EigenBase<Derived> &a) : SparseSolver() {
        compute(a.derived());
    }

    // The method, the preconditioner and other settings, for the next compute() or factorize().
    Options &options() {
        has_new_options_ = true;
        return options_;
    }

    // The analysis depends on the values, so factorize() does it, and keeps it for the same pattern.
    template <typename Derived> SparseSolver &analyzePattern(const Eigen::EigenBase<Derived> &a) {
        size_ = a.cols();
        is_ready_ = false;
        attempt([&] { require(a.rows() == a.cols(), "the matrix is not square"); });
        return *this;
    }

    template <typename Derived> SparseSolver &factorize(const Eigen::EigenBase<Derived> &a) {
        if (analyzePattern(a).info() != Eigen::Success) return *this;
        attempt([&] {
            const Eigen::Ref<const MatrixType, Eigen::StandardCompressedFormat> given(a.derived());
            const Eigen::Ref<const Compressed, Eigen::StandardCompressedFormat> m(
                given.template cast<double>());
            const auto n = std::size_t(size_);
            if (solver_ && !has_new_options_) {
                solver_->update(n, m.outerIndexPtr(), m.innerIndexPtr(), m.valuePtr());
            } else {
                solver_.reset(
                    new Solver(n, m.outerIndexPtr(), m.innerIndexPtr(), m.valuePtr(), options_));
            }
            is_ready_ = true;
            has_new_options_ = false;
        });
        return *this;
    }

    template <typename Derived> SparseSolver &compute(const Eigen::EigenBase<Derived> &a) {
        return factorize(a);
    }

    // If the solve is refused, x is NaN. If it does not converge, x is the best iterate.
    template <typename Rhs>
    const Eigen::Solve<SparseSolver, Rhs> solve(const Eigen::MatrixBase<Rhs> &b) const {
        return Eigen::Solve<SparseSolver, Rhs>(*this, b.derived());
    }

    template <typename Rhs>
    const Eigen::Solve<SparseSolver, Rhs> solve(const Eigen::SparseMatrixBase<Rhs> &b) const {
        return Base::solve(b);
    }

    template <typename Rhs, typename Guess>
    const Eigen::SolveWithGuess<SparseSolver, Rhs, Guess>
    solveWithGuess(const Eigen::MatrixBase<Rhs> &b, const Guess &x0) const {
        return Eigen::SolveWithGuess<SparseSolver, Rhs, Guess>(*this, b.derived(), x0);
    }

    // The bound on |b - Ax| / |b|. Without one it is 1e-12, or as near to that as rounding allows.
    SparseSolver &setTolerance(const RealScalar &tolerance) {
        tolerance_ = double(tolerance);
        has_tolerance_ = true;
        return *this;
    }

    SparseSolver &setMaxIterations(Index most) {
        max_iterations_ = most;
        return *this;
    }

    RealScalar tolerance() const { return RealScalar(tolerance_); }
    Index maxIterations() const {
        return max_iterations_ < 0 ? (std::max<Index>)(100000, 10 * size_) : max_iterations_;
    }
    Index rows() const { return size_; }
    Index cols() const { return size_; }

    // These describe the last call. With several columns, they describe the one that fared worst.
    Eigen::ComputationInfo info() const { return info_; }
    const std::string &lastErrorMessage() const { return message_; }
    Index iterations() const { return iterations_; }
    RealScalar error() const { return RealScalar(error_); }

    // Eigen's expressions call these.
    using Base::_solve_impl;
    template <typename Rhs, typename Dest>
    void _solve_impl(const Eigen::MatrixBase<Rhs> &b, Eigen::MatrixBase<Dest> &x) const {
        run(b.template cast<double>(), Eigen::MatrixXd::Zero(size_, b.cols()), x.derived());
    }

    template <typename Rhs, typename Dest> void _solve_with_guess_impl(const Rhs &b, Dest &x) const {
        run(b.template cast<double>(), x.template cast<double>(), x);
    }

  private:
    using CIndex =
        typename std::conditional<sizeof(StorageIndex) <= 4, std::int32_t, std::int64_t>::type;
    using Compressed =
        Eigen::SparseMatrix<double, MatrixType::IsRowMajor ? Eigen::RowMajor : Eigen::ColMajor, CIndex>;

    template <typename Dest> void run(const Eigen::MatrixXd &b, Eigen::MatrixXd x, Dest &result) const {
        const spgsolve_report *report = nullptr;
        // A failed factorize() has left the better message.
        if (is_ready_ || info_ == Eigen::Success) {
            const spgsolve_status status = attempt([&] {
                require(is_ready_, "compute() or factorize() must come before solve()");
                require(b.rows() == size_, "b and the matrix have different numbers of rows");
                require(x.rows() == size_ && x.cols() == b.cols(), "the guess and b differ in shape");
                solver_->set_tolerances(tolerance_);
                solver_->set_limits(max_iterations_, std::numeric_limits<double>::infinity());
                const auto n = std::size_t(size_);
                solver_->solve_many(std::size_t(b.cols()), b.data(), n, x.data(), n);
            });
            if (status >= 0) report = solver_->report();
        }
        if (report && report->at_rounding_floor && !has_tolerance_) info_ = Eigen::Success;
        if (!report) x.setConstant(std::numeric_limits<double>::quiet_NaN());
        iterations_ = report ? Index(report->iterations) : 0;
        error_ = report ? report->relative_residual : std::numeric_limits<double>::quiet_NaN();
        result = x.template cast<Scalar>();
    }

    static void require(bool holds, const char *otherwise) {
        if (!holds) throw Error(SPGSOLVE_INVALID_SHAPE, otherwise);
    }

    template <typename Work> spgsolve_status attempt(Work work) const {
        try {
            work();
            info_ = Eigen::Success;
            message_.clear();
            return SPGSOLVE_OK;
        } catch (const Error &error) {
            const spgsolve_status status = error.status();
            const bool is_numerical =
                status == SPGSOLVE_NOT_POSITIVE_DEFINITE || status == SPGSOLVE_INVALID_VALUE;
            info_ = status > 0     ? Eigen::NoConvergence
                    : is_numerical ? Eigen::NumericalIssue
                                   : Eigen::InvalidInput;
            message_ = error.what();
            return status;
        }
    }

    Options options_;
    std::unique_ptr<Solver> solver_;
    Index size_ = 0, max_iterations_ = -1;
    double tolerance_ = 1e-12;
    bool is_ready_ = false, has_new_options_ = false, has_tolerance_ = false;
    mutable Eigen::ComputationInfo info_ = Eigen::Success;
    mutable std::string message_;
    mutable Index iterations_ = 0;
    mutable double error_ = 0;
};

} // namespace spgsolve

#endif // SPGSOLVE_EIGEN_HPP
