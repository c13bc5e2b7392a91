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
    ${PREFIX}_BAD_ARGUMENT, /* dt was negative or not finite, or soc0, a calibration or a record was refused */
    ${PREFIX}_FAULT         /* the equations gave NaN or infinity */
} ${prefix}_status;

/* One sample. Discharge current is positive. A voltage that is missing is NAN; a filter then only predicts. */
typedef struct {
$inputs
} ${prefix}_inputs;

typedef struct {
$outputs
} ${prefix}_outputs;

$calibration/* All that is remembered between samples. It holds no pointers, so it can be copied and stored. */
typedef struct {
$state
} ${prefix}_state;

/* If new firmware has another number here, an old state does not fit it. */
#define ${PREFIX}_STATE_LAYOUT $layout

$init_doc
${prefix}_status ${prefix}_init(${prefix}_state *state$parameter$init_parameter);

/* Take in a sample, dt seconds after the last one; dt is 0 for the first. The inputs describe the interval that
 * has just ended. Unless the result is ${PREFIX}_OK, neither *state nor *out has changed.
 * After ${PREFIX}_FAULT, add this dt to the next. */
${prefix}_status ${prefix}_step(
    ${prefix}_state *state$parameter, ${prefix}_real dt, const ${prefix}_inputs *in, ${prefix}_outputs *out);

/* The same, and with ${PREFIX}_OK, *warnings has a bit for each reason not to trust this sample's outputs. */
${prefix}_status ${prefix}_step_with_warnings(
    ${prefix}_state *state$parameter, ${prefix}_real dt, const ${prefix}_inputs *in, ${prefix}_outputs *out,
    uint32_t *warnings);

$warnings

/* A state as bytes for non-volatile memory, with a version, the layout's number and a CRC-32. */
#define ${PREFIX}_RECORD_SIZE (sizeof(${prefix}_state) + 12u)

void ${prefix}_store(const ${prefix}_state *state, uint8_t record[${PREFIX}_RECORD_SIZE]);

/* A record that is damaged, blank or of another layout gives ${PREFIX}_BAD_ARGUMENT. *state is then not usable, so
 * that steps give ${PREFIX}_FAULT and no SOC, until another record is restored or init is called. */
${prefix}_status ${prefix}_restore(${prefix}_state *state, const uint8_t record[${PREFIX}_RECORD_SIZE]);

/* Let the time asleep pass, with no current and no voltage reading. The other inputs, such as the temperature, are
 * taken from *in. The result is as for a step. The next step has dt = 0, or the time since this call. */
${prefix}_status ${prefix}_resume(
    ${prefix}_state *state$parameter, ${prefix}_real seconds_asleep, const ${prefix}_inputs *in,
    ${prefix}_outputs *out);

/* Whether the compiler kept NaN and the order of additions in ${prefix}.c. The self-test calls it. */
bool ${prefix}_is_arithmetic_sound(void);

/* Whether this build gives the simulation's results on a few samples. It is in ${prefix}_self_test.c. */
bool ${prefix}_self_test(void);

#ifdef __cplusplus
}
#endif

#endif
