/* A string under a uniform load, of which each rank assembles and solves its own rows.
 *
 *     FEATURES=mpi bindings/c/install
 *     mpicc ranks.c $(pkg-config --cflags --libs spgsolve) -lm && mpirun -n 4 ./a.out */

#include <math.h>
#include <spgsolve_mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 5000 };

int main(int argc, char **argv) {
    int level, rank, size;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &level);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    const int64_t first = (int64_t)N * rank / size, rows = (int64_t)N * (rank + 1) / size - first;

    static int64_t starts[N + 1], columns[3 * N];
    static double values[3 * N], b[N], x[N];
    int64_t count = 0;
    for (int64_t row = 0; row < rows; row++) {
        for (int64_t i = first + row, j = i > 0 ? i - 1 : 0; j <= i + 1 && j < N; j++) {
            columns[count] = j;
            values[count++] = j == i ? 2 : -1;
        }
        starts[row + 1] = count;
        b[row] = 1;
    }

    spgsolve_solver *solver;
    spgsolve_status status =
        spgsolve_new_mpi(MPI_COMM_WORLD, (size_t)rows, starts, columns, values, NULL, &solver);
    if (status == SPGSOLVE_OK) status = spgsolve_solve(solver, b, x);

    // All ranks have the same status, so one can speak for them.
    int is_right = status == SPGSOLVE_OK;
    if (rank == 0 && is_right) {
        const spgsolve_report *report = spgsolve_last_report(solver);
        printf("%zu unknowns on %zu ranks: %s\n", report->n, report->ranks, report->message);
    } else if (rank == 0) {
        fprintf(stderr, "%s\n", spgsolve_last_error());
    }
    for (int64_t row = 0; row < rows; row++) {
        const double i = (double)(first + row);
        is_right &= fabs(x[row] / ((i + 1) * (N - i) / 2) - 1) < 1e-6;
    }

    spgsolve_free(solver);
    MPI_Finalize();
    return is_right ? EXIT_SUCCESS : EXIT_FAILURE;
}
