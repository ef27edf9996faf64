/* spgsolve: solves sparse symmetric positive definite systems Ax = b, with or without bounds.
 *
 * - A function that returns a status checks its pointers for NULL. Any other pointer must be
 *   valid, with as many entries as its description says; strings end in NUL.
 * - The library keeps no pointer to an array or a string that it is given.
 * - A handle serves one call at a time, on any thread. Different handles work side by side.
 * - A callback runs on the thread that called the library. It must return, not throw or jump,
 *   and must not use the solver that called it.
 * - Later versions may add statuses, and fields at the end of a struct. */

#ifndef SPGSOLVE_H
#define SPGSOLVE_H

/* Made by cbindgen. Do not edit: run `UPDATE_HEADER=1 cargo test -p spgsolve-c`. */

#include <stddef.h>
#include <stdint.h>

// How a call ended. Above 0, a solve stopped short of the tolerance and x is its best iterate.
// Below 0, the call failed. For both, `spgsolve_last_error` gives the cause and the remedy.
enum spgsolve_status
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // Success. After a solve, b - Ax was computed afresh and meets the tolerance.
  SPGSOLVE_OK = 0,
  // The iteration limit came first.
  SPGSOLVE_MAX_ITERATIONS = 1,
  // The time limit came first.
  SPGSOLVE_TIME_LIMIT = 2,
  // Rounding or a singular matrix stops further progress.
  SPGSOLVE_STAGNATED = 3,
  // The callback, or the options' `interrupt`, asked to stop. The latter can also end a set-up.
  SPGSOLVE_INTERRUPTED = 4,
  // The objective of `spgsolve_minimize` seems to have no minimum.
  SPGSOLVE_UNBOUNDED = 5,
  // The gradient given to `spgsolve_minimize` does not fit its objective.
  SPGSOLVE_WRONG_GRADIENT = 6,
  // A pointer is NULL, or b and x overlap.
  SPGSOLVE_INVALID_POINTER = -1,
  // The arrays do not describe a square matrix.
  SPGSOLVE_INVALID_SHAPE = -2,
  // A number is NaN or infinite, or a lower bound lies above its upper bound.
  SPGSOLVE_INVALID_VALUE = -3,
  // An option is unknown or out of range, or does not suit the system or another option.
  SPGSOLVE_INVALID_OPTION = -4,
  // The matrix is not symmetric, or only one triangle was given.
  SPGSOLVE_NOT_SYMMETRIC = -5,
  // The matrix, or your preconditioner, is not positive definite.
  SPGSOLVE_NOT_POSITIVE_DEFINITE = -6,
  // There is not enough memory for the set-up.
  SPGSOLVE_OUT_OF_MEMORY = -7,
  // Your operator, preconditioner, objective or projection returned other than 0.
  SPGSOLVE_PRODUCT_FAILED = -8,
  // A fault in the library. Free the solver, and please report it.
  SPGSOLVE_INTERNAL_ERROR = -9,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum spgsolve_status spgsolve_status;
#else
typedef int32_t spgsolve_status;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// The sparse Cholesky factorisation PAP' = LL' of a positive definite matrix.
typedef struct spgsolve_factor spgsolve_factor;

// A least-squares problem that is set up once, for many d or a path of penalties. It minimises
// sum(w (Cx - d)^2)/2 + sum(l2 x^2)/2 + sum(l1 |x|) subject to lower <= x <= upper.
typedef struct spgsolve_lstsq spgsolve_lstsq;

// The settings that a solver is made with. One handle can serve many solvers.
typedef struct spgsolve_options spgsolve_options;

// A system that is set up once and then solves many right-hand sides.
typedef struct spgsolve_solver spgsolve_solver;

// Overwrites the n entries of y with a matrix times x, and returns 0. Any other value ends the
// library's call with `SPGSOLVE_PRODUCT_FAILED`.
typedef int (*spgsolve_product)(void *data, size_t n, const double *x, double *y);

// The outcome of one solve.
typedef struct spgsolve_report {
  // What the solve returned.
  spgsolve_status status;
  // What happened and, short of convergence, what to do next.
  const char *message;
  // The method that ran last.
  const char *method;
  // The preconditioner that ran last.
  const char *precond;
  // The instruction set that ran.
  const char *kernel;
  // The number of unknowns.
  size_t n;
  // The stored entries of A, in both triangles; 0 for an operator.
  size_t nnz;
  // The steps taken.
  size_t iterations;
  // The products with A, verification included.
  size_t matvecs;
  // The entries of x on their lower bound.
  size_t active_lower;
  // The entries of x on their upper bound and not on their lower one.
  size_t active_upper;
  // The threads that could work at once, which are never more than the cores.
  size_t threads;
  // |b - Ax|, computed afresh. Under bounds, the norm of the projected gradient.
  double residual;
  // The residual, on the scale of rtol.
  double relative_residual;
  // The residual over |A| |x| + |b|. Near 1e-16, x is as good as double precision allows.
  double backward_error;
  // x'Ax/2 - b'x.
  double objective;
  // The time of the latest set-up, which all solves since then share.
  double setup_seconds;
  // The time of this solve.
  double solve_seconds;
  // Sentences on what the solver did to the system that you should know.
  const char *const *notes;
  // How many there are.
  size_t note_count;
  // The processes that shared the system: 1 without MPI.
  size_t ranks;
  // The part of solve_seconds that "auto" spent on choosing and building preconditioners.
  double precond_seconds;
  // 1 if the solve stagnated only because rounding allows little better; else 0.
  int at_rounding_floor;
} spgsolve_report;

// Writes f(x) to `value` and its n derivatives to `gradient`, and returns 0. Any other value ends
// the library's call with `SPGSOLVE_PRODUCT_FAILED`. NaN or infinity in f shortens the step.
typedef int (*spgsolve_objective)(void *data,
                                  size_t n,
                                  const double *x,
                                  double *value,
                                  double *gradient);

// Replaces x by the nearest point of a closed convex set, and returns as an objective does.
typedef int (*spgsolve_projection)(void *data, size_t n, double *x);

// Returns other than 0 to end the library's call with `SPGSOLVE_INTERRUPTED`.
typedef int (*spgsolve_interrupt)(void *data);

// What a callback sees after each step. The residual and the objective are as the iteration
// updates them, and can drift from the true ones.
typedef struct spgsolve_progress {
  // The number of the step, from 1.
  size_t iteration;
  // |b - Ax|, or under bounds the norm of the projected gradient.
  double residual;
  // The residual, on the scale of rtol.
  double relative_residual;
  // The residual at which the solve will stop.
  double tolerance;
  // x'Ax/2 - b'x.
  double objective;
  // The length of the step.
  double alpha;
  // The long Barzilai-Borwein step; NaN for a first step or one of conjugate gradients.
  double bb1;
  // The short Barzilai-Borwein step, likewise.
  double bb2;
  // 1 if this only repeats the last step, so that a long set-up can be stopped; else 0.
  int is_repeat;
} spgsolve_progress;

// Sees each step. Returning other than 0 ends the solve with `SPGSOLVE_INTERRUPTED`.
typedef int (*spgsolve_callback)(void *data, const struct spgsolve_progress *progress);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The version of the library, such as "0.1.0".
const char *spgsolve_version(void);

// Checks a matrix in compressed sparse rows, copies it and sets it up.
//
// Row i has the entries from `row_starts[i]` up to `row_starts[i + 1]`. Indices count from 0
// and both triangles are given, unless the options say otherwise. Columns may come in any order,
// and repeated ones are summed.
// `options` may be NULL for the defaults. `*solver` is NULL after a failure.
spgsolve_status spgsolve_new_csr32(size_t n,
                                   const int32_t *row_starts,
                                   const int32_t *columns,
                                   const double *values,
                                   const struct spgsolve_options *options,
                                   struct spgsolve_solver **solver);

// Like `spgsolve_new_csr32`, with 64-bit indices. n must still be below 2^31.
spgsolve_status spgsolve_new_csr64(size_t n,
                                   const int64_t *row_starts,
                                   const int64_t *columns,
                                   const double *values,
                                   const struct spgsolve_options *options,
                                   struct spgsolve_solver **solver);

// Replaces A with another matrix, which is given as for `spgsolve_new_csr32`.
//
// With the same pattern this costs about as much as `spgsolve_update_values`. Any other pattern
// or size costs a new set-up. The options and the bounds stay. After a failure the solver is as
// it was.
spgsolve_status spgsolve_update_csr32(struct spgsolve_solver *solver,
                                      size_t n,
                                      const int32_t *row_starts,
                                      const int32_t *columns,
                                      const double *values);

// Like `spgsolve_update_csr32`, with 64-bit indices.
spgsolve_status spgsolve_update_csr64(struct spgsolve_solver *solver,
                                      size_t n,
                                      const int64_t *row_starts,
                                      const int64_t *columns,
                                      const double *values);

// Sets up a matrix that is known only by its product, whose symmetry is not checked.
//
// `product` is called with `data` now and in every solve. `diagonal` is NULL, or the n diagonal
// entries for Jacobi scaling. `options` and `solver` are as for `spgsolve_new_csr32`.
spgsolve_status spgsolve_new_operator(size_t n,
                                      spgsolve_product product,
                                      void *data,
                                      const double *diagonal,
                                      const struct spgsolve_options *options,
                                      struct spgsolve_solver **solver);

// Frees a solver and ends its threads, or ignores NULL.
void spgsolve_free(struct spgsolve_solver *solver);

// Factorises a matrix that is given as for `spgsolve_new_csr32`. Of the options, only the triangle,
// the index base, the threads, the kernel and the interrupt matter. Unless A is positive definite,
// the status is `SPGSOLVE_NOT_POSITIVE_DEFINITE`, and the message names a row.
spgsolve_status spgsolve_factor_new_csr32(size_t n,
                                          const int32_t *row_starts,
                                          const int32_t *columns,
                                          const double *values,
                                          const struct spgsolve_options *options,
                                          struct spgsolve_factor **factor);

// Like `spgsolve_factor_new_csr32`, with 64-bit indices.
spgsolve_status spgsolve_factor_new_csr64(size_t n,
                                          const int64_t *row_starts,
                                          const int64_t *columns,
                                          const double *values,
                                          const struct spgsolve_options *options,
                                          struct spgsolve_factor **factor);

// Frees a factor, or ignores NULL.
void spgsolve_factor_free(struct spgsolve_factor *factor);

// Factorises new values on the same pattern, as many as first given and in the same order. After
// a failure this is still the factor of the old values.
spgsolve_status spgsolve_factor_update_values(struct spgsolve_factor *factor, const double *values);

// Solves Ax = b for k columns, which are stored as for `spgsolve_solve_many`. The residual is not
// checked.
spgsolve_status spgsolve_factor_solve(struct spgsolve_factor *factor,
                                      size_t k,
                                      const double *b,
                                      size_t ldb,
                                      double *x,
                                      size_t ldx);

// Solves L'Px = b for k columns, likewise. If b is standard normal, the covariance of x is the
// inverse of A.
spgsolve_status spgsolve_factor_sample(struct spgsolve_factor *factor,
                                       size_t k,
                                       const double *b,
                                       size_t ldb,
                                       double *x,
                                       size_t ldx);

// Writes the natural logarithm of the determinant of A.
spgsolve_status spgsolve_factor_logdet(struct spgsolve_factor *factor, double *logdet);

// Writes the n diagonal entries of the inverse of A.
spgsolve_status spgsolve_factor_inverse_diagonal(struct spgsolve_factor *factor, double *diagonal);

// Writes the entry of the inverse of A at the place of each value that was given, in their order.
// It is NaN for a value in the ignored triangle whose mirror image was not given.
spgsolve_status spgsolve_factor_selected_inverse(struct spgsolve_factor *factor, double *values);

// Writes the number of nonzero entries of L, which an update may change.
spgsolve_status spgsolve_factor_nnz(struct spgsolve_factor *factor, size_t *nnz);

// Writes L in compressed columns: n + 1 starts, and as many rows and values as
// `spgsolve_factor_nnz` says. It also writes the n entries of the permutation p, for which entry
// (i, j) of LL' is entry (p(i), p(j)) of A. The four arrays must not overlap.
spgsolve_status spgsolve_factor_lower(struct spgsolve_factor *factor,
                                      int64_t *column_starts,
                                      int32_t *rows,
                                      double *values,
                                      int32_t *permutation);

// Copies an m by n matrix C in compressed sparse rows, with no penalties and no bounds. `weights`
// has m entries, or is NULL. `options` and `problem` are as for `spgsolve_new_csr32`.
spgsolve_status spgsolve_lstsq_new_csr32(size_t m,
                                         size_t n,
                                         const int32_t *row_starts,
                                         const int32_t *columns,
                                         const double *values,
                                         const double *weights,
                                         const struct spgsolve_options *options,
                                         struct spgsolve_lstsq **problem);

// Like `spgsolve_lstsq_new_csr32`, with 64-bit indices.
spgsolve_status spgsolve_lstsq_new_csr64(size_t m,
                                         size_t n,
                                         const int64_t *row_starts,
                                         const int64_t *columns,
                                         const double *values,
                                         const double *weights,
                                         const struct spgsolve_options *options,
                                         struct spgsolve_lstsq **problem);

// The same for a C that is known only by its products. `product` gets n entries and writes m, and
// `transposed` gets m and writes n. Each is told how many it gets.
spgsolve_status spgsolve_lstsq_new_operator(size_t m,
                                            size_t n,
                                            spgsolve_product product,
                                            spgsolve_product transposed,
                                            void *data,
                                            const double *weights,
                                            const struct spgsolve_options *options,
                                            struct spgsolve_lstsq **problem);

// Frees a problem, or ignores NULL.
void spgsolve_lstsq_free(struct spgsolve_lstsq *problem);

// Sets the ridge penalty: the n entries of `each`, or `all` for every unknown if that is NULL.
spgsolve_status spgsolve_lstsq_set_l2(struct spgsolve_lstsq *problem,
                                      double all,
                                      const double *each);

// Sets the lasso penalty, likewise.
spgsolve_status spgsolve_lstsq_set_l1(struct spgsolve_lstsq *problem,
                                      double all,
                                      const double *each);

// Sets the bounds, as `spgsolve_set_bounds` does.
spgsolve_status spgsolve_lstsq_set_bounds(struct spgsolve_lstsq *problem,
                                          const double *lower,
                                          const double *upper);

// Fits the m entries of d. x holds the starting point, and receives the best iterate.
spgsolve_status spgsolve_lstsq_solve(struct spgsolve_lstsq *problem, const double *d, double *x);

// As `spgsolve_last_report`. The residual is the least subgradient, projected on the box.
const struct spgsolve_report *spgsolve_lstsq_last_report(struct spgsolve_lstsq *problem);

// Minimises a smooth function of n unknowns. x holds the starting point, and receives the best
// iterate. `value` receives f at that x, and `gradient` its n derivatives; either may be NULL.
//
// `lower` and `upper` have n entries each, or are NULL. The objective is never called outside them.
// `projection` may take their place, or is NULL. Both functions are called with `data`. It stops
// once no entry of P(x - g) - x exceeds `gtol`. Of the options, which may be NULL, only the method,
// the limits, the threads, the kernel, the seed, the index base and the interrupt matter.
spgsolve_status spgsolve_minimize(size_t n,
                                  spgsolve_objective objective,
                                  spgsolve_projection projection,
                                  void *data,
                                  const double *lower,
                                  const double *upper,
                                  double gtol,
                                  const struct spgsolve_options *options,
                                  double *x,
                                  double *value,
                                  double *gradient);

// Makes options with the defaults, which need no tuning.
struct spgsolve_options *spgsolve_options_new(void);

// Frees options, or ignores NULL. Solvers made with them live on.
void spgsolve_options_free(struct spgsolve_options *options);

// The method: "auto" (the default), "cg", "spectral", or a rule such as "atc1" or "atc1:m=8".
spgsolve_status spgsolve_options_set_method(struct spgsolve_options *options, const char *name);

// The preconditioner: "auto" (the default), "none", "jacobi", "fsai", "amg", "cholesky", or
// "direct", which is "cholesky" where the factor is affordable and "auto" elsewhere.
spgsolve_status spgsolve_options_set_precond(struct spgsolve_options *options, const char *name);

// A solve stops at |b - Ax| <= max(rtol |b|, atol), in the 2-norm. Default: 1e-8.
// Both tolerances are checked when a solver is made.
spgsolve_status spgsolve_options_set_rtol(struct spgsolve_options *options, double rtol);

// The absolute tolerance. Default: 0.
spgsolve_status spgsolve_options_set_atol(struct spgsolve_options *options, double atol);

// What rtol multiplies: "rhs" (the default) for |b|, or "start" for the first residual.
spgsolve_status spgsolve_options_set_relative_to(struct spgsolve_options *options,
                                                 const char *name);

// The most iterations of one solve. Default, or if negative: max(100000, 10 n).
spgsolve_status spgsolve_options_set_max_iter(struct spgsolve_options *options, int64_t max_iter);

// The longest that one solve may iterate. Default: INFINITY.
spgsolve_status spgsolve_options_set_time_limit(struct spgsolve_options *options, double seconds);

// The most threads to use. x does not depend on it. Default, or if 0: `RAYON_NUM_THREADS`, or else
// `OMP_NUM_THREADS`, or else one for each core.
spgsolve_status spgsolve_options_set_threads(struct spgsolve_options *options, uint32_t threads);

// The instruction set: "auto" (the default), "portable", "avx2" or "avx512". x is the same on all.
spgsolve_status spgsolve_options_set_kernel(struct spgsolve_options *options, const char *name);

// The seed of the method "rand". Default: 0.
spgsolve_status spgsolve_options_set_seed(struct spgsolve_options *options, uint64_t seed);

// How many right-hand sides will be solved with the same values of A, so that the preconditioner
// "auto" can take a dearer set-up at once. Default: 1.
spgsolve_status spgsolve_options_set_solves(struct spgsolve_options *options, size_t solves);

// How many earlier solutions to keep, up to 64. Each solve then starts from the best combination of
// them and its own x, which saves iterations in a sequence of time steps. Default: 0.
spgsolve_status spgsolve_options_set_recycle(struct spgsolve_options *options, size_t count);

// Other than 0 solves (-A)x = -b, for a negative definite A. The objective, the multipliers and a
// preconditioner of your own are then those of -A and -b. Default: 0.
spgsolve_status spgsolve_options_set_negate(struct spgsolve_options *options, int negate);

// "lower" or "upper" takes only that triangle of the CSR arrays, with the diagonal, and mirrors
// it. Entries in the other one are ignored. NULL, the default, takes both as they are given.
spgsolve_status spgsolve_options_set_triangle(struct spgsolve_options *options, const char *name);

// 1 says that the CSR arrays count from 1, as in Fortran. Rows and columns in messages, and the
// indices that a factor writes, then do too. Default: 0.
spgsolve_status spgsolve_options_set_index_base(struct spgsolve_options *options, int base);

// The positions of the nodes of an elastic body, from which multigrid takes its rigid-body modes:
// `dimension` (2 or 3) numbers for each of the `nodes` in turn. Every node has the same number of
// unknowns: 2 or 3 displacements, or 6 with rotations. They are checked when a solver is made.
spgsolve_status spgsolve_options_set_coordinates(struct spgsolve_options *options,
                                                 size_t nodes,
                                                 size_t dimension,
                                                 const double *coordinates);

// Up to 16 vectors of n entries that A nearly annihilates, one after the other, for multigrid on
// any other layout. They are checked when a solver is made.
spgsolve_status spgsolve_options_set_near_null(struct spgsolve_options *options,
                                               size_t n,
                                               size_t count,
                                               const double *vectors);

// Lets you stop the making of a solver, and its `spgsolve_update_values`, `spgsolve_set_bounds`
// and solves. They call `interrupt` with `data` about every 50 ms, so short ones never do. A
// stopped call makes no solver, or leaves it as it was. Default: NULL.
spgsolve_status spgsolve_options_set_interrupt(struct spgsolve_options *options,
                                               spgsolve_interrupt interrupt,
                                               void *data);

// Solves Ax = b. x holds the starting point (zeros will do), and receives the best iterate.
// b and x have n entries each, and must not overlap.
spgsolve_status spgsolve_solve(struct spgsolve_solver *solver, const double *b, double *x);

// Like `spgsolve_solve`, and calls `callback`, unless it is NULL, with `data` after each step.
// During a long set-up of a preconditioner it sees the last step again, marked `is_repeat`.
// The callback must not read or write x, which is not kept up to date.
spgsolve_status spgsolve_solve_with(struct spgsolve_solver *solver,
                                    const double *b,
                                    double *x,
                                    spgsolve_callback callback,
                                    void *data);

// Solves for k right-hand sides, up to eight in each pass over A and the preconditioner.
//
// The columns are stored as in LAPACK: column j of b starts at `b + j * ldb`, and that of x at
// `x + j * ldx`. Both leading dimensions are at least n. x holds the starting points. The status
// and the last report are those of the column that fared worst.
spgsolve_status spgsolve_solve_many(struct spgsolve_solver *solver,
                                    size_t k,
                                    const double *b,
                                    size_t ldb,
                                    double *x,
                                    size_t ldx);

// The report of the last solve, or NULL if there was none or it failed. The solver owns it and
// its strings, until it solves again or is freed.
const struct spgsolve_report *spgsolve_last_report(struct spgsolve_solver *solver);

// Makes later solves minimise x'Ax/2 - b'x subject to lower <= x <= upper.
//
// Each side is n entries, which may be infinite, or NULL for no bound. After a failure the
// solver is as it was.
spgsolve_status spgsolve_set_bounds(struct spgsolve_solver *solver,
                                    const double *lower,
                                    const double *upper);

// Writes the n Lagrange multipliers of the last solve: Ax - b where a bound holds x, else 0.
// They are positive at lower bounds and negative at upper ones.
spgsolve_status spgsolve_get_multipliers(struct spgsolve_solver *solver, double *multipliers);

// Loads new values on the same pattern, as many as first given and in the same order. It costs
// less than a new solver. After a failure the solver is as it was.
spgsolve_status spgsolve_update_values(struct spgsolve_solver *solver, const double *values);

// Makes later solves use a preconditioner of your own: the product with a symmetric positive
// definite approximation of the inverse of A. It cannot be combined with bounds.
spgsolve_status spgsolve_set_preconditioner(struct spgsolve_solver *solver,
                                            spgsolve_product product,
                                            void *data);

// Changes the tolerances of later solves.
spgsolve_status spgsolve_set_tolerances(struct spgsolve_solver *solver, double rtol, double atol);

// Changes the limits of later solves. -1 and INFINITY are the defaults, as in the options.
spgsolve_status spgsolve_set_limits(struct spgsolve_solver *solver,
                                    int64_t max_iter,
                                    double seconds);

// The UTF-8 text of this thread's last status other than `SPGSOLVE_OK`, valid until its next one.
// It is never NULL. Its row and column numbers count from the options' index base.
const char *spgsolve_last_error(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SPGSOLVE_H */
