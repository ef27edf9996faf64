/* A loaded string: -u'' = 8 on (0, 1) with u = 0 at both ends, whose shape is 4t(1 - t).
 * It is solved as it is, then twice as taut, then under a ceiling. This is both C and C++. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "spgsolve.h"

enum { N = 199, MIDDLE = N / 2 };

static void check(spgsolve_status status) {
    if (status != SPGSOLVE_OK) {
        fprintf(stderr, "spgsolve: %s\n", spgsolve_last_error());
        exit(EXIT_FAILURE);
    }
}

static void solve(spgsolve_solver *solver, const double *b, double *u, double expected_height) {
    check(spgsolve_solve(solver, b, u));
    const spgsolve_report *report = spgsolve_last_report(solver);
    printf("height %.6f by %s: %s\n", u[MIDDLE], report->method, report->message);
    if (!(fabs(u[MIDDLE] - expected_height) < 1e-6)) {
        fprintf(stderr, "the height should be %g\n", expected_height);
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    int32_t row_starts[N + 1] = {0}, columns[3 * N], count = 0;
    double values[3 * N], b[N], ceiling[N], u[N] = {0};
    for (int32_t i = 0; i < N; i++) {
        for (int32_t j = i - 1; j <= i + 1; j++) {
            if (0 <= j && j < N) {
                columns[count] = j;
                values[count++] = i == j ? 2.0 : -1.0;
            }
        }
        row_starts[i + 1] = count;
        b[i] = 8.0 / ((N + 1) * (N + 1));
        ceiling[i] = 0.25;
    }

    spgsolve_options *options = spgsolve_options_new();
    check(spgsolve_options_set_rtol(options, 1e-9));
    spgsolve_solver *solver;
    check(spgsolve_new_csr32(N, row_starts, columns, values, options, &solver));
    spgsolve_options_free(options);
    solve(solver, b, u, 1.0);

    /* Each later solve starts from the shape before it. */
    for (int32_t k = 0; k < count; k++) {
        values[k] *= 2.0;
    }
    check(spgsolve_update_values(solver, values));
    solve(solver, b, u, 0.5);

    check(spgsolve_set_bounds(solver, NULL, ceiling));
    solve(solver, b, u, 0.25);
    printf("%zu points touch the ceiling\n", spgsolve_last_report(solver)->active_upper);

    spgsolve_free(solver);
    return EXIT_SUCCESS;
}
