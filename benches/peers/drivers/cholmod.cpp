// CHOLMOD's analysis, factorisation and solve. Options: "default", "amd" or "simplicial".
#include "direct.hpp"

#include <algorithm>
#include <cblas.h>
#include <iostream>
#include <suitesparse/cholmod.h>

// A symmetric CSR matrix is its own CSC form; CHOLMOD reads the upper triangle.
static cholmod_sparse view_matrix(System &system, std::vector<double> &values) {
    cholmod_sparse a{};
    a.nrow = a.ncol = system.n;
    a.nzmax = system.values.size();
    a.p = system.indptr.data();
    a.i = system.indices.data();
    a.x = values.data();
    a.stype = 1;
    a.itype = CHOLMOD_INT;
    a.xtype = CHOLMOD_REAL;
    a.dtype = CHOLMOD_DOUBLE;
    a.sorted = a.packed = true;
    return a;
}

static cholmod_dense view_vector(int n, const double *values) {
    cholmod_dense b{};
    b.nrow = b.nzmax = b.d = n;
    b.ncol = 1;
    b.x = const_cast<double *>(values);
    b.xtype = CHOLMOD_REAL;
    b.dtype = CHOLMOD_DOUBLE;
    return b;
}

int main(int, char **argv) {
    System system{argv[1]};
    std::vector<double> values = grounded_values(system);
    cholmod_sparse a = view_matrix(system, values);
    std::string blas_name, blas_version;
    std::istringstream(openblas_get_config()) >> blas_name >> blas_version;
    announce("CHOLMOD " + std::to_string(CHOLMOD_MAIN_VERSION) + "." +
             std::to_string(CHOLMOD_SUB_VERSION) + "." + std::to_string(CHOLMOD_SUBSUB_VERSION) +
             " (" + blas_name + " " + blas_version + ", " + openblas_get_corename() + " kernels)");

    for (std::string line; std::getline(std::cin, line);) {
        const Request request(line);
        if (is_new_setting(request)) reset_peak_memory();
        cholmod_common common;
        cholmod_start(&common);
        if (request.options != "default") {
            common.nmethods = 1;
            common.method[0].ordering = CHOLMOD_AMD;
        }
        if (request.options == "simplicial") common.supernodal = CHOLMOD_SIMPLICIAL;

        const double start = now();
        cholmod_factor *factor = cholmod_analyze(&a, &common);
        if (!factor || !cholmod_factorize(&a, factor, &common)) return 1;
        if (common.status == CHOLMOD_NOT_POSDEF) return 1;
        const auto solve = [&](const double *rhs, double *x) {
            cholmod_dense b = view_vector(system.n, rhs);
            cholmod_dense *solution = cholmod_solve(CHOLMOD_A, factor, &b, &common);
            if (!solution) std::exit(1);
            std::copy_n(static_cast<double *>(solution->x), system.n, x);
            cholmod_free_dense(&solution, &common);
        };
        solve_and_reply(system, request.tolerance, start, common.lnz, solve);

        cholmod_free_factor(&factor, &common);
        cholmod_finish(&common);
    }
}
