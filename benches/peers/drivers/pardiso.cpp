// MKL PARDISO's analysis, factorisation and solve. Options: "degree", "metis" or "parallel".
#include "direct.hpp"

#include <cstdlib>
#include <iostream>
#include <map>
#include <mkl.h>

// These replace MKL's check of the vendor, so that it picks kernels by instruction set on AMD too.
// The second is the form that newer releases call.
extern "C" int mkl_serv_intel_cpu_true() { return 1; }
extern "C" auto mkl_serv_get_cpu_true() { return &mkl_serv_intel_cpu_true; }

// Places in PARDISO's `iparm`, counted from zero.
enum Parameter { NO_DEFAULTS = 0, ORDERING = 1, FACTOR_ENTRIES = 17, ZERO_BASED = 34 };
enum Phase { ANALYSE_AND_FACTORISE = 12, SOLVE = 33, RELEASE = -1 };
const std::map<std::string, int> ORDERINGS{{"degree", 0}, {"metis", 2}, {"parallel", 3}};

struct UpperTriangle {
    std::vector<int> indptr{0}, indices;
    std::vector<double> values;

    explicit UpperTriangle(const System &system) {
        const std::vector<double> grounded = grounded_values(system);
        for (int row = 0; row < system.n; ++row) {
            for (int k = system.indptr[row]; k < system.indptr[row + 1]; ++k) {
                if (system.indices[k] < row) continue;
                indices.push_back(system.indices[k]);
                values.push_back(grounded[k]);
            }
            indptr.push_back(indices.size());
        }
    }
};

static void serve(const System &system, const UpperTriangle &a, const Request &request) {
    void *handle[64] = {};
    MKL_INT iparm[64] = {};
    iparm[NO_DEFAULTS] = iparm[ZERO_BASED] = 1;
    iparm[ORDERING] = ORDERINGS.at(request.options);
    iparm[FACTOR_ENTRIES] = -1;

    const auto run = [&](MKL_INT phase, const double *b, double *x) {
        const MKL_INT one = 1, positive_definite = 2, silent = 0;
        MKL_INT error = 0;
        pardiso(handle, &one, &one, &positive_definite, &phase, &system.n, a.values.data(),
                a.indptr.data(), a.indices.data(), nullptr, &one, iparm, &silent,
                const_cast<double *>(b), x, &error);
        if (error == 0) return;
        std::cerr << "PARDISO error " << error << " on " << system.folder << '\n';
        std::exit(1);
    };

    const double start = now();
    run(ANALYSE_AND_FACTORISE, nullptr, nullptr);
    solve_and_reply(system, request.tolerance, start, iparm[FACTOR_ENTRIES],
                    [&](const double *b, double *x) { run(SOLVE, b, x); });
    run(RELEASE, nullptr, nullptr);
}

// MKL loads its kernels and starts its threads at the first call that needs them.
static void load_kernels() {
    const int n = 256;
    std::vector<double> a(n * n), product(n * n);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, a.data(), n, a.data(), n, 0,
                product.data(), n);
}

int main(int, char **argv) {
    const System system{argv[1]};
    const UpperTriangle a(system);
    load_kernels();
    MKLVersion version;
    mkl_get_version(&version);
    announce("MKL " + std::to_string(version.MajorVersion) + "." +
             std::to_string(version.UpdateVersion));

    for (std::string line; std::getline(std::cin, line);) {
        const Request request(line);
        if (is_new_setting(request)) {
            mkl_free_buffers();
            reset_peak_memory();
        }
        serve(system, a, request);
    }
}
