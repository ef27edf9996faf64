/* Smooth objectives and least squares. */

#include "check.h"

/* The squared distance from (3, 4). `data` counts down to a failure. */
static int distance(void *data, size_t n, const double *x, double *value, double *gradient) {
    gradient[0] = 2 * (x[0] - 3);
    gradient[1] = 2 * (x[1] - 4);
    *value = (gradient[0] * gradient[0] + gradient[1] * gradient[1]) / 4;
    return n != 2 || (data && --*(int *)data == 0);
}

static int slope(void *data, size_t n, const double *x, double *value, double *gradient) {
    *value = x[0];
    gradient[0] = 1;
    return data || n != 1;
}

static int on_disc(void *data, size_t n, double *x) {
    const double length = fmax(hypot(x[0], x[1]), 1);
    for (size_t i = 0; i < n; i++) x[i] /= length;
    return data != NULL;
}

static void smooth_objectives(void) {
    const double upper[] = {1, INFINITY};
    double x[] = {0, 0}, value, gradient[2];
    int calls = 2;
    ENDS(spgsolve_minimize(2, distance, NULL, &calls, NULL, NULL, 1e-9, NULL, x, NULL, NULL),
         SPGSOLVE_PRODUCT_FAILED, "the objective returned 1");
    ENDS(spgsolve_minimize(2, NULL, NULL, NULL, NULL, NULL, 1e-9, NULL, x, NULL, NULL),
         SPGSOLVE_INVALID_POINTER, "objective");
    OK(spgsolve_minimize(2, distance, NULL, NULL, NULL, upper, 1e-9, NULL, x, &value, gradient));
    EXPECT(x[0] == 1 && gradient[0] == -4);
    CLOSE(value, 4);
    OK(spgsolve_minimize(2, distance, on_disc, NULL, NULL, NULL, 1e-9, NULL, x, NULL, NULL));
    CLOSE(x[0], 0.6);
    ENDS(spgsolve_minimize(1, slope, NULL, NULL, NULL, NULL, 1e-9, NULL, x, NULL, NULL),
         SPGSOLVE_UNBOUNDED, "no minimum");
}

/* C is a column of three ones, so x is a mean. */
static int repeat(void *data, size_t n, const double *x, double *y) {
    y[0] = y[1] = y[2] = x[0];
    return data || n != 1;
}

static int add_up(void *data, size_t m, const double *y, double *x) {
    x[0] = y[0] + y[1] + y[2];
    return data || m != 3;
}

static void least_squares(void) {
    const int32_t starts[] = {0, 1, 2, 3}, columns[] = {0, 0, 0}, outside[] = {0, 1, 0};
    const double ones[] = {1, 1, 1}, weights[] = {2, 1, 1}, d[] = {1, 2, 8}, upper[] = {0.5};
    spgsolve_lstsq *problems[2];
    ENDS(spgsolve_lstsq_new_csr32(3, 1, starts, outside, ones, NULL, NULL, problems),
         SPGSOLVE_INVALID_SHAPE, "outside");
    OK(spgsolve_lstsq_new_csr32(3, 1, starts, columns, ones, weights, NULL, &problems[0]));
    OK(spgsolve_lstsq_new_operator(3, 1, repeat, add_up, NULL, weights, NULL, &problems[1]));
    for (int k = 0; k < 2; k++) {
        spgsolve_lstsq *problem = problems[k];
        double x = 0;
        ENDS(spgsolve_lstsq_solve(problem, NULL, &x), SPGSOLVE_INVALID_POINTER, "d is NULL");
        ENDS(spgsolve_lstsq_set_l1(problem, -1, NULL), SPGSOLVE_INVALID_VALUE, "negative");
        OK(spgsolve_lstsq_solve(problem, d, &x));
        CLOSE(x, 3);
        OK(spgsolve_lstsq_set_l1(problem, 2, NULL));
        OK(spgsolve_lstsq_set_l2(problem, 0, ones));
        OK(spgsolve_lstsq_solve(problem, d, &x));
        CLOSE(x, 2);
        OK(spgsolve_lstsq_set_bounds(problem, NULL, upper));
        OK(spgsolve_lstsq_solve(problem, d, &x));
        EXPECT(x == 0.5 && spgsolve_lstsq_last_report(problem)->active_upper == 1);
        spgsolve_lstsq_free(problem);
    }
}

int main(void) {
    smooth_objectives();
    least_squares();
    return 0;
}
