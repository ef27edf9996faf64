// PETSc's KSP, or TAO if the options hold -tao_type. Options: as on PETSc's command line,
// and -rigid_body_modes, which gives it those of the system's coordinates.
// Arguments: the system's folder, and the number of unknowns at a node.
#include "driver.hpp"

#include <algorithm>
#include <hypre/HYPRE_config.h>
#include <iostream>
#include <petsctao.h>

// One rank's share of the system.
struct Problem {
    Mat a;
    // What the preconditioner is built from: A itself unless that is singular.
    Mat grounded;
    Vec b;
    Vec lower = nullptr;
    Vec upper = nullptr;
};

static PetscErrorCode distribute(Mat a, const std::vector<double> &whole, Vec *vector) {
    PetscInt first, end;
    PetscScalar *local;
    PetscCall(MatCreateVecs(a, vector, nullptr));
    PetscCall(VecGetOwnershipRange(*vector, &first, &end));
    PetscCall(VecGetArray(*vector, &local));
    std::transform(whole.begin() + first, whole.begin() + end, local, [](double value) {
        return std::clamp<double>(value, PETSC_NINFINITY, PETSC_INFINITY);
    });
    return VecRestoreArray(*vector, &local);
}

static PetscErrorCode distribute(const System &system, const std::vector<double> &values,
                                 PetscInt block_size, Mat &a) {
    PetscInt n = system.n, rows = PETSC_DECIDE, end;
    PetscCall(PetscSplitOwnershipBlock(PETSC_COMM_WORLD, block_size, &rows, &n));
    PetscCallMPI(MPI_Scan(&rows, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
    const int offset = system.indptr[end - rows];
    std::vector<PetscInt> indptr(system.indptr.begin() + end - rows,
                                 system.indptr.begin() + end + 1);
    for (PetscInt &start : indptr) start -= offset;

    PetscCall(MatCreate(PETSC_COMM_WORLD, &a));
    PetscCall(MatSetSizes(a, rows, rows, n, n));
    PetscCall(MatSetBlockSize(a, block_size));
    PetscCall(MatSetType(a, MATMPIAIJ));
    PetscCall(MatMPIAIJSetPreallocationCSR(a, indptr.data(), system.indices.data() + offset,
                                           values.data() + offset));
    return MatSetOption(a, MAT_SPD, PETSC_TRUE);
}

static PetscErrorCode assemble(const System &system, PetscInt block_size, Problem *problem) {
    Mat &a = problem->a;
    PetscCall(distribute(system, system.values, block_size, a));
    problem->grounded = a;
    if (const std::vector<double> values = grounded_values(system); values != system.values)
        PetscCall(distribute(system, values, block_size, problem->grounded));
    PetscCall(distribute(a, system.b, &problem->b));
    if (std::filesystem::exists(system.folder / "lower.f64")) {
        PetscCall(distribute(a, read_array<double>(system.folder / "lower.f64"), &problem->lower));
        PetscCall(distribute(a, read_array<double>(system.folder / "upper.f64"), &problem->upper));
    }
    return 0;
}

struct Timing {
    double seconds;
    PetscInt iterations;
};

static PetscErrorCode solve_linear(Problem &problem, double tolerance, Vec x, Timing *timing) {
    const double start = now();
    KSP ksp;
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    PetscCall(KSPSetOperators(ksp, problem.a, problem.grounded));
    PetscCall(KSPSetType(ksp, KSPCG));
    PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
    // CG's residual may rise a long way before it falls, so the divergence test is off.
    PetscCall(KSPSetTolerances(ksp, tolerance, 0, PETSC_MAX_REAL, PETSC_MAX_INT));
    PetscCall(KSPSetFromOptions(ksp));
    PetscCall(KSPSolve(ksp, problem.b, x));
    timing->seconds = now() - start;
    PetscCall(KSPGetIterationNumber(ksp, &timing->iterations));
    return KSPDestroy(&ksp);
}

static PetscErrorCode objective_and_gradient(Tao, Vec x, PetscReal *f, Vec g, void *context) {
    const auto *problem = static_cast<Problem *>(context);
    PetscScalar xg, xb;
    PetscCall(MatMult(problem->a, x, g));
    PetscCall(VecAXPY(g, -1, problem->b));
    PetscCall(VecDot(x, g, &xg));
    PetscCall(VecDot(x, problem->b, &xb));
    *f = (xg - xb) / 2;
    return 0;
}

static PetscErrorCode constant_hessian(Tao, Vec, Mat, Mat, void *) { return 0; }

static PetscErrorCode solve_bounded(Problem &problem, double tolerance, Vec x, Timing *timing) {
    PetscReal norm_b;
    PetscCall(VecNorm(problem.b, NORM_2, &norm_b));
    const double start = now();
    Tao tao;
    PetscCall(TaoCreate(PETSC_COMM_WORLD, &tao));
    PetscCall(TaoSetSolution(tao, x));
    PetscCall(TaoSetObjectiveAndGradient(tao, nullptr, objective_and_gradient, &problem));
    PetscCall(TaoSetHessian(tao, problem.a, problem.a, constant_hessian, nullptr));
    PetscCall(TaoSetVariableBounds(tao, problem.lower, problem.upper));
    PetscCall(TaoSetTolerances(tao, tolerance * norm_b, 0, 0));
    PetscCall(TaoSetMaximumIterations(tao, PETSC_MAX_INT));
    PetscCall(TaoSetMaximumFunctionEvaluations(tao, PETSC_MAX_INT));
    PetscCall(TaoSetFromOptions(tao));
    PetscCall(TaoSolve(tao));
    timing->seconds = now() - start;
    PetscCall(TaoGetIterationNumber(tao, &timing->iterations));
    return TaoDestroy(&tao);
}

static PetscErrorCode serve(const System &system, Problem &problem, const Request &request) {
    if (is_new_setting(request)) reset_peak_memory();
    PetscBool bounded;
    PetscCall(PetscOptionsClear(nullptr));
    PetscCall(PetscOptionsInsertString(nullptr, request.options.c_str()));
    PetscCall(PetscOptionsHasName(nullptr, nullptr, "-tao_type", &bounded));

    PetscBool with_modes;
    MatNullSpace modes = nullptr;
    PetscCall(PetscOptionsHasName(nullptr, nullptr, "-rigid_body_modes", &with_modes));
    if (with_modes) {
        Vec nodes;
        const auto coordinates = read_array<double>(system.folder / "coordinates.f64");
        PetscCall(distribute(problem.a, coordinates, &nodes));
        PetscCall(MatNullSpaceCreateRigidBody(nodes, &modes));
        PetscCall(VecDestroy(&nodes));
    }
    PetscCall(MatSetNearNullSpace(problem.grounded, modes));
    PetscCall(MatNullSpaceDestroy(&modes));

    Vec x, whole;
    Timing timing;
    PetscCall(VecDuplicate(problem.b, &x));
    PetscCall(VecSet(x, 0));
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    PetscCall((bounded ? solve_bounded : solve_linear)(problem, request.tolerance, x, &timing));

    VecScatter gather;
    const PetscScalar *values;
    PetscCall(VecScatterCreateToZero(x, &gather, &whole));
    PetscCall(VecScatterBegin(gather, x, whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(gather, x, whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecGetArrayRead(whole, &values));
    if (PetscGlobalRank == 0) reply(system, timing.seconds, timing.iterations, values);
    PetscCall(VecRestoreArrayRead(whole, &values));
    PetscCall(VecScatterDestroy(&gather));
    PetscCall(VecDestroy(&whole));
    return VecDestroy(&x);
}

// Only the first rank has standard input. An empty line stands for its end.
static std::string broadcast_line() {
    char line[4096] = "";
    if (PetscGlobalRank == 0) std::cin.getline(line, sizeof line);
    MPI_Bcast(line, sizeof line, MPI_CHAR, 0, PETSC_COMM_WORLD);
    return line;
}

int main(int, char **argv) {
    PetscCall(PetscInitializeNoArguments());
    const System system{argv[1]};
    Problem problem;
    PetscCall(assemble(system, std::stoi(argv[2]), &problem));
    reset_peak_memory();
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    if (PetscGlobalRank == 0) {
        announce("PETSc " + std::to_string(PETSC_VERSION_MAJOR) + "." +
                 std::to_string(PETSC_VERSION_MINOR) + "." +
                 std::to_string(PETSC_VERSION_SUBMINOR) + " (hypre " HYPRE_RELEASE_VERSION ")");
    }
    for (std::string line; !(line = broadcast_line()).empty();) {
        PetscCall(serve(system, problem, Request(line)));
    }
    return PetscFinalize();
}
