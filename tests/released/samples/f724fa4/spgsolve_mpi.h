// The declarations of commit f724fa4.
#ifndef SPGSOLVE_MPI_H
#define SPGSOLVE_MPI_H
#include <mpi.h>
#include "spgsolve.h"
#ifdef __cplusplus
extern "C" {
#endif
spgsolve_status spgsolve_new_mpi_fortran(int communicator, size_t rows, const int64_t *row_starts,
                                         const int64_t *columns, const double *values,
                                         const spgsolve_options *options, spgsolve_solver **solver);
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
