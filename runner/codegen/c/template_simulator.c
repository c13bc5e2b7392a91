#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED
#endif

#define INLINED static inline

typedef double real;
$definitions
/* What one part of a tick leaves for a later one, and arrays that are too large for the stack. */
typedef struct {
    int32_t status;
$frame
} frame;

#define ARGUMENTS \
    const real *restrict p, real *restrict s, const real *restrict in, real *restrict out, frame *restrict f
$parts
/* Gives 4 times the samples that were kept, plus the status of the last that was run. */
EXPORTED int64_t run(
    const real *restrict p, real *restrict s, const real *restrict in, real *restrict out, int32_t count)
{
    frame *const f = malloc(sizeof(frame));
    int64_t done = 0;
    if (!f) {
        return -1;
    }
    f->status = 0;
    while (done < count && !f->status && $calls) {
        done++;
        in += $inputs;
        out += $outputs;
    }
    done = 4 * done + f->status;
    free(f);
    return done;
}
