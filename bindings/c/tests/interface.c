/* Every function of the header, called as a C program would, with good input and with bad. */

#include <time.h>

#include "check.h"

/* [4 1; 1 3] (1, 2) = (6, 7) */
static const int32_t STARTS[] = {0, 2, 4}, COLUMNS[] = {0, 1, 0, 1};
static const double VALUES[] = {4, 1, 1, 3}, B[] = {6, 7};

static int solves_to(spgsolve_solver *solver, double x0, double x1) {
    double x[2] = {0};
    OK(spgsolve_solve(solver, B, x));
    return fabs(x[0] - x0) < 1e-6 && fabs(x[1] - x1) < 1e-6;
}

static spgsolve_solver *new_solver(const spgsolve_options *options) {
    spgsolve_solver *solver;
    OK(spgsolve_new_csr32(2, STARTS, COLUMNS, VALUES, options, &solver));
    return solver;
}

static void options_reach_the_report(void) {
    spgsolve_options *options = spgsolve_options_new();
    OK(spgsolve_options_set_method(options, "ATC1:m=3"));
    OK(spgsolve_options_set_precond(options, "none"));
    OK(spgsolve_options_set_kernel(options, "portable"));
    OK(spgsolve_options_set_relative_to(options, "start"));
    OK(spgsolve_options_set_rtol(options, 0));
    OK(spgsolve_options_set_atol(options, 1e-9));
    OK(spgsolve_options_set_max_iter(options, -1));
    OK(spgsolve_options_set_time_limit(options, INFINITY));
    OK(spgsolve_options_set_threads(options, 0));
    OK(spgsolve_options_set_seed(options, 7));
    OK(spgsolve_options_set_solves(options, 2));
    ENDS(spgsolve_options_set_method(options, "atc11"), SPGSOLVE_INVALID_OPTION, "did you mean");
    ENDS(spgsolve_options_set_precond(options, "\xff"), SPGSOLVE_INVALID_OPTION, "jacobi");
    ENDS(spgsolve_options_set_time_limit(options, NAN), SPGSOLVE_INVALID_OPTION, "time limit");
    ENDS(spgsolve_options_set_method(options, NULL), SPGSOLVE_INVALID_POINTER, "NULL");
    ENDS(spgsolve_options_set_rtol(NULL, 1), SPGSOLVE_INVALID_POINTER, "options");
    spgsolve_solver *solver = new_solver(options);
    spgsolve_options_free(options);

    EXPECT(!spgsolve_last_report(solver) && solves_to(solver, 1, 2));
    const spgsolve_report *report = spgsolve_last_report(solver);
    EXPECT(!strcmp(report->method, "atc1:m=3") && !strcmp(report->precond, "none"));
    EXPECT(!strcmp(report->kernel, "portable") && strstr(report->message, "converged"));
    EXPECT(report->status == SPGSOLVE_OK && report->n == 2 && report->nnz == 4);
    EXPECT(report->residual <= 1e-9 && fabs(report->objective + 10) < 1e-9);
    spgsolve_free(solver);
}

static void wide_unsorted_repeated_entries_take_new_values(void) {
    const int64_t starts[] = {0, 3, 5}, columns[] = {1, 0, 0, 1, 0};
    double values[] = {1, 3, 1, 3, 1};
    spgsolve_solver *solver;
    OK(spgsolve_new_csr64(2, starts, columns, values, NULL, &solver));
    values[1] = -9; /* The solver has its own copy. */
    EXPECT(solves_to(solver, 1, 2));
    ENDS(spgsolve_update_values(solver, values), SPGSOLVE_NOT_POSITIVE_DEFINITE, "diagonal");
    EXPECT(solves_to(solver, 1, 2));
    OK(spgsolve_update_values(solver, (double[]){2, 6, 2, 6, 2}));
    EXPECT(solves_to(solver, 0.5, 1));
    spgsolve_free(solver);
}

static void bounds_come_and_go(void) {
    spgsolve_solver *solver = new_solver(NULL);
    double multipliers[2];
    OK(spgsolve_set_bounds(solver, NULL, (double[]){INFINITY, 1}));
    ENDS(spgsolve_set_bounds(solver, B, VALUES), SPGSOLVE_INVALID_VALUE, "lower bound");
    EXPECT(solves_to(solver, 1.25, 1) && spgsolve_last_report(solver)->active_upper == 1);
    OK(spgsolve_get_multipliers(solver, multipliers));
    EXPECT(multipliers[0] == 0 && fabs(multipliers[1] + 2.75) < 1e-6);
    OK(spgsolve_set_bounds(solver, NULL, NULL));
    EXPECT(solves_to(solver, 1, 2));
    OK(spgsolve_get_multipliers(solver, multipliers));
    EXPECT(multipliers[1] == 0);
    spgsolve_free(solver);
}

static int stop_at_once(void *data, const spgsolve_progress *progress) {
    *(size_t *)data = progress->iteration;
    return 1;
}

static void solves_stop_early(void) {
    spgsolve_solver *solver = new_solver(NULL);
    size_t seen = 0;
    double x[2] = {0};
    ENDS(spgsolve_solve_with(solver, B, x, stop_at_once, &seen), SPGSOLVE_INTERRUPTED, "go on");
    EXPECT(seen == 1 && spgsolve_last_report(solver)->iterations == 1);
    OK(spgsolve_set_limits(solver, 0, INFINITY));
    ENDS(spgsolve_solve(solver, B, x), SPGSOLVE_MAX_ITERATIONS, "iteration limit");
    OK(spgsolve_set_limits(solver, -1, 0));
    ENDS(spgsolve_solve(solver, B, x), SPGSOLVE_TIME_LIMIT, "time limit");
    ENDS(spgsolve_set_tolerances(solver, -1, 0), SPGSOLVE_INVALID_OPTION, "rtol");
    OK(spgsolve_set_tolerances(solver, 0.9, 0));
    OK(spgsolve_solve(solver, B, x));
    spgsolve_free(solver);
}

/* Fails once the calls that `data` allows are used up. */
static int product(void *data, size_t n, const double *x, double *y) {
    EXPECT(n == 2);
    y[0] = 4 * x[0] + x[1];
    y[1] = x[0] + 3 * x[1];
    return (*(int *)data)-- > 0 ? 0 : 42;
}

static void products_work_and_fail(void) {
    spgsolve_solver *solver;
    int calls = 0, preconditioner_calls = 100;
    ENDS(spgsolve_new_operator(2, product, &calls, NULL, NULL, &solver), SPGSOLVE_PRODUCT_FAILED,
         "operator returned 42");
    calls = 2;
    OK(spgsolve_new_operator(2, product, &calls, (double[]){4, 3}, NULL, &solver));
    ENDS(spgsolve_solve(solver, B, (double[]){0, 0}), SPGSOLVE_PRODUCT_FAILED, "42");
    calls = 100;
    EXPECT(solves_to(solver, 1, 2) && !strcmp(spgsolve_last_report(solver)->precond, "jacobi"));
    ENDS(spgsolve_update_values(solver, VALUES), SPGSOLVE_INVALID_OPTION, "operator");
    OK(spgsolve_set_preconditioner(solver, product, &preconditioner_calls));
    EXPECT(solves_to(solver, 1, 2) && preconditioner_calls < 100);
    spgsolve_free(solver);
}

/* The product of a set-up that is long enough to be asked about. */
static int slow_product(void *data, size_t n, const double *x, double *y) {
    for (clock_t start = clock(); clock() - start < CLOCKS_PER_SEC / 16;) continue;
    return product(data, n, x, y);
}

static int interrupt(void *data) { return *(int *)data; }

static void set_ups_and_solves_are_interrupted(void) {
    int calls = 100, stops = 1;
    spgsolve_solver *solver;
    spgsolve_options *options = spgsolve_options_new();
    OK(spgsolve_options_set_interrupt(options, interrupt, &stops));
    ENDS(spgsolve_new_operator(2, slow_product, &calls, (double[]){4, 3}, options, &solver),
         SPGSOLVE_INTERRUPTED, "set-up");
    EXPECT(!solver);
    stops = 0;
    OK(spgsolve_new_operator(2, slow_product, &calls, NULL, options, &solver));
    spgsolve_options_free(options);
    EXPECT(solves_to(solver, 1, 2));
    stops = 1;
    EXPECT(spgsolve_solve(solver, B, (double[]){0, 0}) == SPGSOLVE_INTERRUPTED);
    spgsolve_free(solver);
}

static void bad_input_is_refused(void) {
    spgsolve_solver *good = new_solver(NULL), *solver = good;
    ENDS(spgsolve_new_csr32(2, (int32_t[]){1, 3, 5}, COLUMNS, VALUES, NULL, &solver),
         SPGSOLVE_INVALID_SHAPE, "begin with 0");
    EXPECT(!solver);
    ENDS(spgsolve_new_csr32(2, (int32_t[]){0, 2, -4}, COLUMNS, VALUES, NULL, &solver),
         SPGSOLVE_INVALID_SHAPE, "starts");
    ENDS(spgsolve_new_csr32(2, STARTS, (int32_t[]){0, -1, 0, 1}, VALUES, NULL, &solver),
         SPGSOLVE_INVALID_SHAPE, "outside");
    ENDS(spgsolve_new_csr32((size_t)-1, STARTS, COLUMNS, VALUES, NULL, &solver),
         SPGSOLVE_INVALID_SHAPE, "limit");
    ENDS(spgsolve_new_csr32(2, STARTS, COLUMNS, (double[]){4, 1, 2, 3}, NULL, &solver),
         SPGSOLVE_NOT_SYMMETRIC, "not symmetric");
    ENDS(spgsolve_new_csr32(2, STARTS, NULL, VALUES, NULL, &solver), SPGSOLVE_INVALID_POINTER,
         "columns");
    ENDS(spgsolve_new_csr32(2, STARTS, COLUMNS, VALUES, NULL, NULL), SPGSOLVE_INVALID_POINTER,
         "solver");
    ENDS(spgsolve_new_operator(2, NULL, NULL, NULL, NULL, &solver), SPGSOLVE_INVALID_POINTER,
         "operator");

    double x[3] = {0};
    ENDS(spgsolve_solve(NULL, B, x), SPGSOLVE_INVALID_POINTER, "solver");
    ENDS(spgsolve_solve(good, B, NULL), SPGSOLVE_INVALID_POINTER, "x is NULL");
    ENDS(spgsolve_solve(good, x, x + 1), SPGSOLVE_INVALID_POINTER, "overlap");
    ENDS(spgsolve_solve(good, (double[]){1, NAN}, x), SPGSOLVE_INVALID_VALUE, "finite");
    EXPECT(!spgsolve_last_report(good) && !spgsolve_last_report(NULL));
    spgsolve_free(good);
    spgsolve_free(NULL);
    spgsolve_options_free(NULL);
}

static void an_empty_system_needs_no_arrays(void) {
    spgsolve_solver *solver;
    OK(spgsolve_new_csr32(0, STARTS, NULL, NULL, NULL, &solver));
    OK(spgsolve_solve(solver, NULL, NULL));
    spgsolve_free(solver);
}

/* [-1 1; 1 -1] is negative semidefinite, and B is outside its range. */
static void negation_and_notes_work(void) {
    static const double values[] = {-1, 1, 1, -1};
    spgsolve_options *options = spgsolve_options_new();
    spgsolve_solver *solver;
    OK(spgsolve_options_set_negate(options, 1));
    ENDS(spgsolve_new_csr32(2, STARTS, COLUMNS, VALUES, options, &solver),
         SPGSOLVE_NOT_POSITIVE_DEFINITE, "negate");
    OK(spgsolve_new_csr32(2, STARTS, COLUMNS, values, options, &solver));
    double x[2] = {0};
    ENDS(spgsolve_solve(solver, B, x), SPGSOLVE_STAGNATED, "least-squares");
    EXPECT(fabs(x[0] - 0.25) < 1e-9 && fabs(x[1] + 0.25) < 1e-9);
    const spgsolve_report *report = spgsolve_last_report(solver);
    EXPECT(report->note_count == 2 && strstr(report->notes[1], "outside the range"));
    spgsolve_free(solver);
    spgsolve_options_free(options);
}

static void one_triangle_is_enough_if_it_is_named(void) {
    const int32_t starts[] = {0, 1, 3}, columns[] = {0, 0, 1};
    const double values[] = {4, 1, 3}, doubled[] = {8, 2, 6}, negative[] = {4, 1, -3};
    spgsolve_options *options = spgsolve_options_new();
    spgsolve_solver *solver;
    OK(spgsolve_options_set_triangle(options, "lower"));
    OK(spgsolve_new_csr32(2, starts, columns, values, options, &solver));
    EXPECT(solves_to(solver, 1, 2));
    OK(spgsolve_update_values(solver, doubled));
    EXPECT(solves_to(solver, 0.5, 1));
    ENDS(spgsolve_update_values(solver, negative), SPGSOLVE_NOT_POSITIVE_DEFINITE, "entry 1 is -3");
    spgsolve_free(solver);

    ENDS(spgsolve_options_set_triangle(options, "left"), SPGSOLVE_INVALID_OPTION, "lower, upper");
    OK(spgsolve_options_set_triangle(options, "upper"));
    ENDS(spgsolve_new_csr32(2, starts, columns, values, options, &solver), SPGSOLVE_INVALID_OPTION,
         "the other one");
    OK(spgsolve_options_set_triangle(options, NULL));
    ENDS(spgsolve_new_csr32(2, starts, columns, values, options, &solver), SPGSOLVE_NOT_SYMMETRIC,
         "spgsolve_options_set_triangle");
    spgsolve_options_free(options);
}

static void hints_are_checked_against_the_matrix(void) {
    const double numbers[] = {0.5, 1.5, 2.5, NAN};
    spgsolve_options *options = spgsolve_options_new();
    OK(spgsolve_options_set_coordinates(options, 1, 2, numbers));
    OK(spgsolve_options_set_near_null(options, 2, 1, numbers));
    spgsolve_solver *solver = new_solver(options);
    EXPECT(solves_to(solver, 1, 2) && spgsolve_last_report(solver)->ranks == 1);
    spgsolve_free(solver);

    OK(spgsolve_options_set_near_null(options, 2, 2, numbers));
    ENDS(spgsolve_new_csr32(2, STARTS, COLUMNS, VALUES, options, &solver), SPGSOLVE_INVALID_VALUE,
         "entry 3 of the near-null vectors");
    OK(spgsolve_options_set_coordinates(options, 2, 2, numbers));
    ENDS(spgsolve_new_csr32(2, STARTS, COLUMNS, VALUES, options, &solver), SPGSOLVE_INVALID_OPTION,
         "2 nodes");
    spgsolve_options_free(options);
}

static void columns_are_solved_together(void) {
    const double b[] = {6, 7, NAN, 12, 14, NAN, 0, 0};
    const int32_t one_start[] = {0, 1};
    double x[8] = {0};
    spgsolve_options *options = spgsolve_options_new();
    OK(spgsolve_options_set_recycle(options, 4));
    OK(spgsolve_options_set_method(options, "atc1"));
    spgsolve_solver *solver = new_solver(options);
    ENDS(spgsolve_solve_many(solver, 3, b, 1, x, 2), SPGSOLVE_INVALID_SHAPE, "ldb is 1");
    ENDS(spgsolve_solve_many(solver, 3, b, 3, NULL, 2), SPGSOLVE_INVALID_POINTER, "x is NULL");
    ENDS(spgsolve_solve_many(solver, 2, x, 2, x + 3, 2), SPGSOLVE_INVALID_POINTER, "overlap");
    ENDS(spgsolve_solve_many(solver, 2, b, 2, x, 2), SPGSOLVE_INVALID_VALUE, "b at offset 1");
    OK(spgsolve_solve_many(solver, 0, NULL, 0, NULL, 0));
    OK(spgsolve_solve_many(solver, 3, b, 3, x, 2));
    EXPECT(fabs(x[1] - 2) < 1e-6 && fabs(x[3] - 4) < 1e-6 && x[5] == 0);
    EXPECT(spgsolve_last_report(solver)->residual > 0); /* not that of the zero column */

    OK(spgsolve_update_csr32(solver, 1, one_start, COLUMNS, VALUES));
    OK(spgsolve_solve(solver, B, x));
    EXPECT(fabs(x[0] - 1.5) < 1e-6);
    spgsolve_free(solver);
    spgsolve_options_free(options);
}

int main(void) {
    EXPECT(!strcmp(spgsolve_last_error(), ""));
    options_reach_the_report();
    wide_unsorted_repeated_entries_take_new_values();
    columns_are_solved_together();
    bounds_come_and_go();
    solves_stop_early();
    products_work_and_fail();
    set_ups_and_solves_are_interrupted();
    bad_input_is_refused();
    negation_and_notes_work();
    one_triangle_is_enough_if_it_is_named();
    hints_are_checked_against_the_matrix();
    an_empty_system_needs_no_arrays();
    printf("spgsolve %s: the interface tests pass\n", spgsolve_version());
    return EXIT_SUCCESS;
}
