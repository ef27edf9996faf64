// Preloaded, it delays the result of each all-reduce by ADDED_LATENCY seconds, and counts messages.
// At the end the first rank prints `counted ALL_REDUCES MESSAGES BYTES` on standard error.
#include <cstdio>
#include <cstdlib>
#include <mpi.h>

static const char *const setting = std::getenv("ADDED_LATENCY");
static const double latency = setting ? std::atof(setting) : 0;
static long all_reduces, messages, bytes;
// The non-blocking all-reduce that is under way, and when its result arrives.
static MPI_Request pending = MPI_REQUEST_NULL;
static double arrival;

static void wait_until(double time) {
    while (PMPI_Wtime() < time) {}
}

int MPI_Allreduce(const void *own, void *total, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
    all_reduces++;
    const int status = PMPI_Allreduce(own, total, count, type, op, comm);
    wait_until(PMPI_Wtime() + latency);
    return status;
}

int MPI_Iallreduce(const void *own, void *total, int count, MPI_Datatype type, MPI_Op op,
                   MPI_Comm comm, MPI_Request *request) {
    all_reduces++;
    const int status = PMPI_Iallreduce(own, total, count, type, op, comm, request);
    pending = *request;
    arrival = PMPI_Wtime() + latency;
    return status;
}

int MPI_Wait(MPI_Request *request, MPI_Status *status) {
    if (*request == pending) {
        pending = MPI_REQUEST_NULL;
        wait_until(arrival);
    }
    return PMPI_Wait(request, status);
}

int MPI_Isend(const void *buffer, int count, MPI_Datatype type, int rank, int tag, MPI_Comm comm,
              MPI_Request *request) {
    int size;
    PMPI_Type_size(type, &size);
    messages++;
    bytes += static_cast<long>(count) * size;
    return PMPI_Isend(buffer, count, type, rank, tag, comm, request);
}

int MPI_Finalize() {
    int rank;
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (rank == 0) std::fprintf(stderr, "counted %ld %ld %ld\n", all_reduces, messages, bytes);
    return PMPI_Finalize();
}
