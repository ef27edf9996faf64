/* The factor, and arrays that count from 1. The matrix is [4 1; 1 3], whose determinant is 11. */

#include "check.h"

static const int32_t starts[] = {1, 3, 4}, columns[] = {2, 1, 2};
static const double upper[] = {1, 4, 3};

static void the_factor_gives_all_its_parts(const spgsolve_options *options) {
    spgsolve_factor *factor;
    OK(spgsolve_factor_new_csr32(2, starts, columns, upper, options, &factor));
    const double b[] = {6, 7, NAN, 5, 4}, identity[] = {1, 0, 0, 1}, indefinite[] = {1.005, 1, 1};
    double x[4], logdet;
    ENDS(spgsolve_factor_update_values(factor, indefinite), SPGSOLVE_NOT_POSITIVE_DEFINITE, "in row");
    ENDS(spgsolve_factor_solve(factor, 2, b, 1, x, 2), SPGSOLVE_INVALID_SHAPE, "ldb");
    ENDS(spgsolve_factor_solve(factor, 2, b, 2, x, 2), SPGSOLVE_INVALID_VALUE, "entry 1 of b");
    ENDS(spgsolve_factor_logdet(factor, NULL), SPGSOLVE_INVALID_POINTER, "logdet");
    ENDS(spgsolve_factor_logdet(NULL, &logdet), SPGSOLVE_INVALID_POINTER, "factor");

    OK(spgsolve_factor_solve(factor, 2, b, 3, x, 2));
    CLOSE(x[1], 2);
    CLOSE(x[3], 1);
    OK(spgsolve_factor_logdet(factor, &logdet));
    CLOSE(logdet, log(11));
    OK(spgsolve_factor_sample(factor, 2, identity, 2, x, 2));
    CLOSE(x[0] * x[1] + x[2] * x[3], -1.0 / 11);
    OK(spgsolve_factor_inverse_diagonal(factor, x));
    CLOSE(x[1], 4.0 / 11);
    OK(spgsolve_factor_selected_inverse(factor, x));
    CLOSE(x[0], -1.0 / 11);
    CLOSE(x[1], 3.0 / 11);

    size_t nnz;
    int64_t column_starts[3];
    int32_t rows[3], p[2];
    OK(spgsolve_factor_nnz(factor, &nnz));
    OK(spgsolve_factor_lower(factor, column_starts, rows, x, p));
    EXPECT(nnz == 3 && column_starts[2] == 4 && rows[1] == 2 && p[0] + p[1] == 3);
    CLOSE(x[0] * x[0], upper[p[0]]);
    CLOSE(x[0] * x[1], 1);
    spgsolve_factor_free(factor);
}

static void messages_count_from_one(const spgsolve_options *options) {
    const int32_t from_zero[] = {0, 2, 3}, too_low[] = {2, 0, 2}, too_high[] = {3, 1, 2};
    const double negative[] = {1, 4, -3}, b[] = {6, 7}, bad_b[] = {6, NAN};
    double x[] = {0, 0};
    spgsolve_solver *solver;
    ENDS(spgsolve_new_csr32(2, starts, columns, upper, NULL, &solver), SPGSOLVE_INVALID_SHAPE, "index_base");
    ENDS(spgsolve_new_csr32(2, from_zero, columns, upper, options, &solver), SPGSOLVE_INVALID_SHAPE, "begin with 1");
    ENDS(spgsolve_new_csr32(2, starts, too_low, upper, options, &solver), SPGSOLVE_INVALID_SHAPE, "entry 2 of columns is 0");
    OK(spgsolve_new_csr32(2, starts, columns, upper, options, &solver));
    ENDS(spgsolve_update_csr32(solver, 2, starts, too_high, upper), SPGSOLVE_INVALID_SHAPE, "between 1 and 2");
    ENDS(spgsolve_update_values(solver, negative), SPGSOLVE_NOT_POSITIVE_DEFINITE, "diagonal entry 2");
    ENDS(spgsolve_solve(solver, bad_b, x), SPGSOLVE_INVALID_VALUE, "entry 2 of b");
    OK(spgsolve_solve(solver, b, x));
    CLOSE(x[1], 2);
    spgsolve_free(solver);
}

int main(void) {
    spgsolve_options *options = spgsolve_options_new();
    ENDS(spgsolve_options_set_index_base(options, 2), SPGSOLVE_INVALID_OPTION, "0 or 1");
    OK(spgsolve_options_set_index_base(options, 1));
    OK(spgsolve_options_set_triangle(options, "upper"));
    the_factor_gives_all_its_parts(options);
    messages_count_from_one(options);
    spgsolve_options_free(options);
    return 0;
}
