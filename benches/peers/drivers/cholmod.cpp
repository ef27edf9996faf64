// CHOLMOD's analysis, factorisation and solve. Options: "default", "amd" or "simplicial".
#include "driver.hpp"

#include <cblas.h>
#include <iostream>
#include <suitesparse/cholmod.h>

// A symmetric CSR matrix is its own CSC form; CHOLMOD reads the upper triangle.
static cholmod_sparse view_matrix(System &system) {
    cholmod_sparse a{};
    a.nrow = a.ncol = system.n;
    a.nzmax = system.values.size();
    a.p = system.indptr.data();
    a.i = system.indices.data();
    a.x = system.values.data();
    a.stype = 1;
    a.itype = CHOLMOD_INT;
    a.xtype = CHOLMOD_REAL;
    a.dtype = CHOLMOD_DOUBLE;
    a.sorted = a.packed = true;
    return a;
}

static cholmod_dense view_rhs(System &system) {
    cholmod_dense b{};
    b.nrow = b.nzmax = b.d = system.n;
    b.ncol = 1;
    b.x = system.b.data();
    b.xtype = CHOLMOD_REAL;
    b.dtype = CHOLMOD_DOUBLE;
    return b;
}

int main(int, char **argv) {
    System system{argv[1]};
    cholmod_sparse a = view_matrix(system);
    cholmod_dense b = view_rhs(system);
    std::string blas_name, blas_version;
    std::istringstream(openblas_get_config()) >> blas_name >> blas_version;
    announce("CHOLMOD " + std::to_string(CHOLMOD_MAIN_VERSION) + "." +
             std::to_string(CHOLMOD_SUB_VERSION) + "." + std::to_string(CHOLMOD_SUBSUB_VERSION) +
             " (" + blas_name + " " + blas_version + ", " + openblas_get_corename() + " kernels)");

    for (std::string line; std::getline(std::cin, line);) {
        const Request request(line);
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
        cholmod_dense *x = cholmod_solve(CHOLMOD_A, factor, &b, &common);
        if (!x) return 1;
        reply(system, now() - start, 0, static_cast<double *>(x->x));

        cholmod_free_dense(&x, &common);
        cholmod_free_factor(&factor, &common);
        cholmod_finish(&common);
    }
}
