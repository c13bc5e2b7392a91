$banner

/* Runs a few made-up samples, with a power cycle between each two, and compares every output with what the
 * simulation gave. Call it at start-up or in a unit test. With SELF_TEST_MAIN defined, it is a program. */
#include "$prefix.h"

#include <math.h>

#define SAMPLES $count

static bool is_close(${prefix}_real found, ${prefix}_real expected, ${prefix}_real limit)
{
    const bool are_missing = ((int)isnan(found) != 0) && ((int)isnan(expected) != 0);
    return are_missing || (((found - expected) <= limit) && ((expected - found) <= limit));
}

bool ${prefix}_self_test(void)
{
$tables
    ${prefix}_state state;
    ${prefix}_outputs out;
    uint8_t record[${PREFIX}_RECORD_SIZE];
    ${prefix}_status status = $init;
    /* A lost compensated sum takes hours of samples to show in the outputs. */
    bool agrees = ${prefix}_is_arithmetic_sound();
    for (int32_t n = 0; (n < SAMPLES) && agrees; n++) {
        if (status == ${PREFIX}_OK) {
            ${prefix}_store(&state, record);
            status = ${prefix}_restore(&state, record);
        }
        if (status == ${PREFIX}_OK) {
            status = $step;
        }
        agrees = status == ${PREFIX}_OK;
$comparisons
    }
    return agrees;
}

#ifdef SELF_TEST_MAIN
int main(void) { return ${prefix}_self_test() ? 0 : 1; }
#endif
