$banner
#ifndef ${PREFIX}_H_INCLUDED
#define ${PREFIX}_H_INCLUDED

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef $real ${prefix}_real;

typedef enum {
    ${PREFIX}_OK,
    ${PREFIX}_BAD_ARGUMENT, /* dt was negative or not finite, or soc0 was out of range */
    ${PREFIX}_FAULT         /* the equations gave NaN or infinity */
} ${prefix}_status;

/* One sample. Discharge current is positive. A voltage that is missing is NAN; a filter then only predicts. */
typedef struct {
$inputs
} ${prefix}_inputs;

typedef struct {
$outputs
} ${prefix}_outputs;

/* All that is remembered between samples. It holds no pointers, so it can be copied and stored. */
typedef struct {
$state
} ${prefix}_state;

/* Store this with a state. If new firmware has another number, the old state does not fit it. */
#define ${PREFIX}_STATE_LAYOUT $layout

$init_doc
${prefix}_status ${prefix}_init(${prefix}_state *state$init_parameter);

/* Take in a sample, dt seconds after the last one; dt is 0 for the first. The inputs describe the interval that
 * has just ended. Unless the result is ${PREFIX}_OK, neither *state nor *out has changed.
 * After ${PREFIX}_FAULT, add this dt to the next. */
${prefix}_status ${prefix}_step(
    ${prefix}_state *state, ${prefix}_real dt, const ${prefix}_inputs *in, ${prefix}_outputs *out);

#ifdef __cplusplus
}
#endif

#endif
