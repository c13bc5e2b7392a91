/* What may be changed without compiling again, also between two steps. In a table, the last axis varies fastest. */
typedef struct {
$members
} ${prefix}_calibration;

$bounds$constants
/* Whether every value is finite and within its bounds, and every axis rises. Init checks this, but a step does not,
 * so call it after each change. */
bool ${prefix}_is_calibration_valid(const ${prefix}_calibration *calibration);

