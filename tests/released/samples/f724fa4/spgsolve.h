// The declarations of commit f724fa4.
#ifndef SPGSOLVE_H
#define SPGSOLVE_H
#include <stddef.h>
#include <stdint.h>
enum spgsolve_status
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif
 {
  SPGSOLVE_OK = 0,
  SPGSOLVE_MAX_ITERATIONS = 1,
  SPGSOLVE_TIME_LIMIT = 2,
  SPGSOLVE_STAGNATED = 3,
  SPGSOLVE_INTERRUPTED = 4,
  SPGSOLVE_INVALID_POINTER = -1,
  SPGSOLVE_INVALID_SHAPE = -2,
  SPGSOLVE_INVALID_VALUE = -3,
  SPGSOLVE_INVALID_OPTION = -4,
  SPGSOLVE_NOT_SYMMETRIC = -5,
  SPGSOLVE_NOT_POSITIVE_DEFINITE = -6,
  SPGSOLVE_OUT_OF_MEMORY = -7,
  SPGSOLVE_PRODUCT_FAILED = -8,
  SPGSOLVE_INTERNAL_ERROR = -9,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum spgsolve_status spgsolve_status;
#else
typedef int32_t spgsolve_status;
#endif
#endif
typedef struct spgsolve_options spgsolve_options;
typedef struct spgsolve_solver spgsolve_solver;
typedef int (*spgsolve_product)(void *data, size_t n, const double *x, double *y);
typedef int (*spgsolve_interrupt)(void *data);
typedef struct spgsolve_progress {
  size_t iteration;
  double residual;
  double relative_residual;
  double tolerance;
  double objective;
  double alpha;
  double bb1;
  double bb2;
  int is_repeat;
} spgsolve_progress;
typedef int (*spgsolve_callback)(void *data, const struct spgsolve_progress *progress);
typedef struct spgsolve_report {
  spgsolve_status status;
  const char *message;
  const char *method;
  const char *precond;
  const char *kernel;
  size_t n;
  size_t nnz;
  size_t iterations;
  size_t matvecs;
  size_t active_lower;
  size_t active_upper;
  size_t threads;
  double residual;
  double relative_residual;
  double backward_error;
  double objective;
  double setup_seconds;
  double solve_seconds;
  const char *const *notes;
  size_t note_count;
  size_t ranks;
} spgsolve_report;
#ifdef __cplusplus
extern "C" {
#endif
const char *spgsolve_version(void);
spgsolve_status spgsolve_new_csr32(size_t n,
                                   const int32_t *row_starts,
                                   const int32_t *columns,
                                   const double *values,
                                   const struct spgsolve_options *options,
                                   struct spgsolve_solver **solver);
spgsolve_status spgsolve_new_csr64(size_t n,
                                   const int64_t *row_starts,
                                   const int64_t *columns,
                                   const double *values,
                                   const struct spgsolve_options *options,
                                   struct spgsolve_solver **solver);
spgsolve_status spgsolve_new_operator(size_t n,
                                      spgsolve_product product,
                                      void *data,
                                      const double *diagonal,
                                      const struct spgsolve_options *options,
                                      struct spgsolve_solver **solver);
void spgsolve_free(struct spgsolve_solver *solver);
struct spgsolve_options *spgsolve_options_new(void);
void spgsolve_options_free(struct spgsolve_options *options);
spgsolve_status spgsolve_options_set_method(struct spgsolve_options *options, const char *name);
spgsolve_status spgsolve_options_set_precond(struct spgsolve_options *options, const char *name);
spgsolve_status spgsolve_options_set_rtol(struct spgsolve_options *options, double rtol);
spgsolve_status spgsolve_options_set_atol(struct spgsolve_options *options, double atol);
spgsolve_status spgsolve_options_set_relative_to(struct spgsolve_options *options,
                                                 const char *name);
spgsolve_status spgsolve_options_set_max_iter(struct spgsolve_options *options, int64_t max_iter);
spgsolve_status spgsolve_options_set_time_limit(struct spgsolve_options *options, double seconds);
spgsolve_status spgsolve_options_set_threads(struct spgsolve_options *options, uint32_t threads);
spgsolve_status spgsolve_options_set_kernel(struct spgsolve_options *options, const char *name);
spgsolve_status spgsolve_options_set_seed(struct spgsolve_options *options, uint64_t seed);
spgsolve_status spgsolve_options_set_solves(struct spgsolve_options *options, size_t solves);
spgsolve_status spgsolve_options_set_negate(struct spgsolve_options *options, int negate);
spgsolve_status spgsolve_options_set_triangle(struct spgsolve_options *options, const char *name);
spgsolve_status spgsolve_options_set_coordinates(struct spgsolve_options *options,
                                                 size_t nodes,
                                                 size_t dimension,
                                                 const double *coordinates);
spgsolve_status spgsolve_options_set_near_null(struct spgsolve_options *options,
                                               size_t n,
                                               size_t count,
                                               const double *vectors);
spgsolve_status spgsolve_options_set_interrupt(struct spgsolve_options *options,
                                               spgsolve_interrupt interrupt,
                                               void *data);
spgsolve_status spgsolve_solve(struct spgsolve_solver *solver, const double *b, double *x);
spgsolve_status spgsolve_solve_with(struct spgsolve_solver *solver,
                                    const double *b,
                                    double *x,
                                    spgsolve_callback callback,
                                    void *data);
const struct spgsolve_report *spgsolve_last_report(struct spgsolve_solver *solver);
spgsolve_status spgsolve_set_bounds(struct spgsolve_solver *solver,
                                    const double *lower,
                                    const double *upper);
spgsolve_status spgsolve_get_multipliers(struct spgsolve_solver *solver, double *multipliers);
spgsolve_status spgsolve_update_values(struct spgsolve_solver *solver, const double *values);
spgsolve_status spgsolve_set_preconditioner(struct spgsolve_solver *solver,
                                            spgsolve_product product,
                                            void *data);
spgsolve_status spgsolve_set_tolerances(struct spgsolve_solver *solver, double rtol, double atol);
spgsolve_status spgsolve_set_limits(struct spgsolve_solver *solver,
                                    int64_t max_iter,
                                    double seconds);
const char *spgsolve_last_error(void);
#ifdef __cplusplus
}
#endif
#endif
