/* A host on Linux that traps floating-point exceptions, and loads and unloads the library. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "spgsolve.h"

#define EXPECT(condition) expect(condition, #condition, __LINE__)
#define CALL(name) (__extension__(__typeof__(name) *) dlsym(library, #name))

enum { N = 20000, TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };

static void *library;
static int32_t starts[N + 1], columns[3 * N];
static double values[3 * N], b[N], x[N];
/* Most ARM processors cannot trap. */
static int traps;

static void expect(int holds, const char *condition, int line) {
    if (!holds) {
        fprintf(stderr, "line %d: %s\n", line, condition);
        exit(EXIT_FAILURE);
    }
}

/* Counts the library's threads, by standing between it and the C library. */
static int started, running;

struct start {
    void *(*function)(void *), *argument;
};

static void *run_and_linger(void *pointer) {
    const struct start start = *(struct start *)pointer;
    free(pointer);
    void *result = start.function(start.argument);
    /* A thread that is not joined is then sure to be seen. */
    nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL);
    __atomic_fetch_sub(&running, 1, __ATOMIC_SEQ_CST);
    return result;
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*function)(void *),
                   void *argument) {
    struct start *start = malloc(sizeof *start);
    *start = (struct start){function, argument};
    started++;
    __atomic_fetch_add(&running, 1, __ATOMIC_SEQ_CST);
    return (__extension__(__typeof__(pthread_create) *) dlsym(RTLD_NEXT, "pthread_create"))(
        thread, attributes, run_and_linger, start);
}

static int has_own_environment(void) {
    return fegetexcept() == traps && fegetround() == FE_UPWARD && !fetestexcept(TRAPS);
}

static int on_step(void *calls, const spgsolve_progress *progress) {
    (void)progress;
    EXPECT(has_own_environment());
    ++*(int *)calls;
    return 0;
}

static void load_solve_and_unload(const char *path, const char *precond) {
    EXPECT((library = dlopen(path, RTLD_NOW)) != NULL);
    spgsolve_options *options = CALL(spgsolve_options_new)();
    EXPECT(CALL(spgsolve_options_set_threads)(options, 2) == SPGSOLVE_OK);
    EXPECT(CALL(spgsolve_options_set_precond)(options, precond) == SPGSOLVE_OK);
    EXPECT(CALL(spgsolve_options_set_time_limit)(options, INFINITY) == SPGSOLVE_OK);
    EXPECT(CALL(spgsolve_options_set_time_limit)(options, NAN) == SPGSOLVE_INVALID_OPTION);

    spgsolve_solver *solver;
    int calls = 0;
    started = 0;
    for (int i = 0; i < N; i++) x[i] = 0;
    EXPECT(CALL(spgsolve_new_csr32)(N, starts, columns, values, options, &solver) == SPGSOLVE_OK);
    EXPECT(CALL(spgsolve_set_tolerances)(solver, NAN, 0) == SPGSOLVE_INVALID_OPTION);
    EXPECT(CALL(spgsolve_solve_with)(solver, b, x, on_step, &calls) == SPGSOLVE_OK && calls > 0);
    EXPECT(CALL(spgsolve_last_report)(solver)->status == SPGSOLVE_OK);
    CALL(spgsolve_options_free)(options);
    CALL(spgsolve_free)(solver);

    EXPECT(started > 0 && __atomic_load_n(&running, __ATOMIC_SEQ_CST) == 0);
    EXPECT(dlclose(library) == 0 && has_own_environment());
}

int main(int count, char **arguments) {
    EXPECT(count == 2);
    for (int i = 0, entries = 0; i < N; starts[++i] = entries) {
        for (int j = i > 0 ? i - 1 : 0; j <= i + 1 && j < N; j++) {
            columns[entries] = j;
            values[entries++] = j == i ? 2.5 : -1;
        }
        b[i] = 1;
    }
    fesetround(FE_UPWARD);
    feenableexcept(TRAPS);
    traps = fegetexcept();

    const char *preconds[] = {"auto", "fsai", "amg", "cholesky"};
    for (int k = 0; k < 4; k++) load_solve_and_unload(arguments[1], preconds[k]);
    puts("the host survives traps and unloading");
    return EXIT_SUCCESS;
}
