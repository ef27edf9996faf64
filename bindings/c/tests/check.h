/* What the tests of the C and C++ interfaces share. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spgsolve.h"

#define EXPECT(condition) expect((condition), #condition, __LINE__)
#define OK(call) EXPECT((call) == SPGSOLVE_OK)
#define ENDS(call, status, text) EXPECT((call) == (status) && strstr(spgsolve_last_error(), text))
#define CLOSE(found, expected) EXPECT(fabs((found) - (expected)) < 1e-7)

static void expect(int holds, const char *condition, int line) {
    if (!holds) {
        fprintf(stderr, "line %d: %s\nlast error: %s\n", line, condition, spgsolve_last_error());
        exit(EXIT_FAILURE);
    }
}
