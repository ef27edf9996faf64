// spgsolve for C++11: classes that own the handles of spgsolve.h, and throw where it fails.
// That header documents the functions of the same names, and get() gives the handle for any other.

#ifndef SPGSOLVE_HPP
#define SPGSOLVE_HPP

#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "spgsolve.h"

namespace spgsolve {

// Any status but SPGSOLVE_OK. If it is positive, x holds the best iterate of the solve.
class Error : public std::runtime_error {
  public:
    Error(spgsolve_status status, const std::string &text)
        : std::runtime_error(text), status_(status) {}
    spgsolve_status status() const noexcept { return status_; }

  private:
    spgsolve_status status_;
};

inline void check(spgsolve_status status) {
    if (status != SPGSOLVE_OK) throw Error(status, spgsolve_last_error());
}

class Options {
  public:
    Options() : handle_(spgsolve_options_new(), spgsolve_options_free) {}

    Options &method(const char *name) { return set(spgsolve_options_set_method(get(), name)); }
    Options &precond(const char *name) { return set(spgsolve_options_set_precond(get(), name)); }
    Options &triangle(const char *name) { return set(spgsolve_options_set_triangle(get(), name)); }
    Options &index_base(int base) { return set(spgsolve_options_set_index_base(get(), base)); }
    Options &rtol(double value) { return set(spgsolve_options_set_rtol(get(), value)); }
    Options &atol(double value) { return set(spgsolve_options_set_atol(get(), value)); }
    Options &max_iter(std::int64_t most) { return set(spgsolve_options_set_max_iter(get(), most)); }
    Options &threads(unsigned most) { return set(spgsolve_options_set_threads(get(), most)); }
    Options &solves(std::size_t count) { return set(spgsolve_options_set_solves(get(), count)); }
    Options &recycle(std::size_t count) { return set(spgsolve_options_set_recycle(get(), count)); }

    spgsolve_options *get() const noexcept { return handle_.get(); }

  private:
    Options &set(spgsolve_status status) {
        check(status);
        return *this;
    }

    std::unique_ptr<spgsolve_options, void (*)(spgsolve_options *)> handle_;
};

// It can be moved but not copied, and stays usable after an exception.
class Solver {
  public:
    // Index is std::int32_t or std::int64_t.
    template <typename Index>
    Solver(std::size_t n, const Index *row_starts, const Index *columns, const double *values,
           const Options &options = Options())
        : handle_(nullptr, spgsolve_free), n_(n) {
        spgsolve_solver *made = nullptr;
        check(create(n, row_starts, columns, values, options.get(), &made));
        handle_.reset(made);
    }

    std::size_t size() const noexcept { return n_; }

    // x holds the starting point. The report is valid until the next solve.
    const spgsolve_report &solve(const double *b, double *x) {
        check(spgsolve_solve(get(), b, x));
        return *report();
    }

    // Solves from x = 0.
    std::vector<double> solve(const std::vector<double> &b) {
        if (b.size() != n_) {
            throw Error(SPGSOLVE_INVALID_SHAPE, "b has " + std::to_string(b.size()) +
                                                    " entries, but the matrix has " +
                                                    std::to_string(n_) + " rows");
        }
        std::vector<double> x(n_);
        solve(b.data(), x.data());
        return x;
    }

    void solve_many(std::size_t k, const double *b, std::size_t ldb, double *x, std::size_t ldx) {
        check(spgsolve_solve_many(get(), k, b, ldb, x, ldx));
    }

    template <typename Index>
    void update(std::size_t n, const Index *row_starts, const Index *columns, const double *values) {
        check(load(get(), n, row_starts, columns, values));
        n_ = n;
    }

    void update_values(const double *values) { check(spgsolve_update_values(get(), values)); }
    void set_bounds(const double *lower, const double *upper) {
        check(spgsolve_set_bounds(get(), lower, upper));
    }
    void set_tolerances(double rtol, double atol = 0) {
        check(spgsolve_set_tolerances(get(), rtol, atol));
    }
    void set_limits(std::int64_t max_iter, double seconds) {
        check(spgsolve_set_limits(get(), max_iter, seconds));
    }

    // That of the last solve, or null if there was none or it was refused.
    const spgsolve_report *report() const noexcept { return spgsolve_last_report(get()); }
    spgsolve_solver *get() const noexcept { return handle_.get(); }

  private:
    template <typename... Rest>
    static spgsolve_status create(std::size_t n, const std::int32_t *starts, Rest... rest) {
        return spgsolve_new_csr32(n, starts, rest...);
    }
    template <typename... Rest>
    static spgsolve_status create(std::size_t n, const std::int64_t *starts, Rest... rest) {
        return spgsolve_new_csr64(n, starts, rest...);
    }
    template <typename... Rest>
    static spgsolve_status load(spgsolve_solver *solver, std::size_t n, const std::int32_t *starts,
                                Rest... rest) {
        return spgsolve_update_csr32(solver, n, starts, rest...);
    }
    template <typename... Rest>
    static spgsolve_status load(spgsolve_solver *solver, std::size_t n, const std::int64_t *starts,
                                Rest... rest) {
        return spgsolve_update_csr64(solver, n, starts, rest...);
    }

    std::unique_ptr<spgsolve_solver, void (*)(spgsolve_solver *)> handle_;
    std::size_t n_;
};

} // namespace spgsolve

#endif // SPGSOLVE_HPP
