/* spgsolve across the ranks of an MPI communicator. The library must have the feature `mpi`.
 *
 * - All ranks make each call on such a solver together, with the same options, and get the same
 *   status; only a bad array on one shows on the others as SPGSOLVE_INVALID_SHAPE. Vectors, bounds
 *   and hints have the rank's own rows. The report is on the whole system.
 * - The library neither starts nor ends MPI, and works on a duplicate of the communicator.
 * - More than one thread a rank needs MPI_THREAD_FUNNELED. Without MPI_THREAD_MULTIPLE, a solver
 *   must stay on the thread that made it, and without MPI_THREAD_SERIALIZED that must be the thread
 *   that initialised MPI.
 * - Options that differ between the ranks are refused, except for the threads, the kernel and the
 *   time limit.
 * - If a message fails and the communicator's error handler returns, the status on that rank is
 *   SPGSOLVE_INTERNAL_ERROR. The others may be left waiting, so call MPI_Abort. */

#ifndef SPGSOLVE_MPI_H
#define SPGSOLVE_MPI_H

#include <mpi.h>

#include "spgsolve.h"

#ifdef __cplusplus
extern "C" {
#endif

// Like `spgsolve_new_mpi`, with the communicator's Fortran handle.
spgsolve_status spgsolve_new_mpi_fortran(int communicator, size_t rows, const int64_t *row_starts,
                                         const int64_t *columns, const double *values,
                                         const spgsolve_options *options, spgsolve_solver **solver);

// Like `spgsolve_new_csr64`, for this rank's `rows` of the matrix. Each rank has a run of whole
// rows, in the order of the ranks, and may have none. `row_starts` begins with 0 on each, and the
// columns are global.
static inline spgsolve_status spgsolve_new_mpi(MPI_Comm communicator, size_t rows,
                                               const int64_t *row_starts, const int64_t *columns,
                                               const double *values, const spgsolve_options *options,
                                               spgsolve_solver **solver) {
    return spgsolve_new_mpi_fortran((int)MPI_Comm_c2f(communicator), rows, row_starts, columns,
                                    values, options, solver);
}

#ifdef __cplusplus
}
#endif

#endif
