$banner

/* Replays a log through the code, as an example of its use and as a test of it:
 *
 *     cc -std=c99 -O2 *.c -lm -o replay
 *     ./replay$usage < log.csv > estimates.csv
 *
 * The log is plain CSV, as from `cellwire log FILE --out log.csv`. Its columns are found by their headers. With
 * no header they are time, current, voltage and temperature. An empty cell is a missing reading. */
#include "$prefix.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_LINE = 1 << 16, MOST_COLUMNS = 4096 };

typedef struct {
    const char *header;
    ${prefix}_real *value;
    int place;
} column;

static void fail(long line, const char *what, const char *name)
{
    fprintf(stderr, "Line %ld: %s%s.\n", line, what, name);
    exit(EXIT_FAILURE);
}

static void warn(long line, uint32_t warnings)
{
    if (warnings & ${PREFIX}_OUT_OF_RANGE) {
        fprintf(stderr, "Line %ld: warning: outside the range in which the cell was fitted.\n", line);
    }
    if (warnings & ${PREFIX}_UNTRAINED) {
        fprintf(stderr, "Line %ld: warning: outside the range in which a network was trained.\n", line);
    }
    if (warnings & ${PREFIX}_MISMATCH) {
        fprintf(stderr, "Line %ld: warning: the model does not match the battery.\n", line);
    }
}

/* Cuts a line into its cells, without their spaces and quotes, and says how many there are. */
static int split(char *line, char *cells[])
{
    int count = 0;
    while (line && count < MOST_COLUMNS) {
        char *comma = strchr(line, ',');
        char *end = comma ? comma : line + strlen(line);
        while (end > line && strchr(" \t\r\n\"", end[-1])) {
            end--;
        }
        *end = '\0';
        cells[count++] = line + strspn(line, " \t\"");
        line = comma ? comma + 1 : NULL;
    }
    return count;
}

static int place_of(const char *header, char *const cells[], int count)
{
    for (int place = 0; place < count; place++) {
        if (strcmp(cells[place], header) == 0) {
            return place;
        }
    }
    return -1;
}

static bool read_number(const char *text, double *number)
{
    char *end;
    const double found = strtod(text, &end);
    *number = *text ? found : (double)NAN;
    return *end == '\0';
}

/* Finds each input's column, and says whether the cells were headers. */
static bool find_columns(column inputs[], int *time_place, char *const cells[], int count, long line)
{
    char usual[] = "time,current,voltage,temperature";
    char *usual_cells[4];
    double number;
    const bool has_header = !*cells[0] || !read_number(cells[0], &number);
    if (!has_header) {
        const int known = split(usual, usual_cells);
        count = count < known ? count : known;
        cells = usual_cells;
    }
    if ((*time_place = place_of("time", cells, count)) < 0) {
        fail(line, "there is no column ", "time");
    }
    for (column *input = inputs; input->header; input++) {
        input->place = place_of(input->header, cells, count);
        if (input->place < 0 && strcmp(input->header, "temperature") == 0) {
            fputs("The log has no temperature, so it is taken as 25 degC.\n", stderr);
            *input->value = 25;
        } else if (input->place < 0) {
            fail(line, "there is no column ", input->header);
        }
    }
    return has_header;
}

static double cell_at(int place, const char *header, char *const cells[], int count, long line)
{
    double number = 0;
    if (place >= count || !read_number(cells[place], &number)) {
        fail(line, "there is no number for ", header);
    }
    return number;
}

int main(int argc, char *argv[])
{
    static char text[LONGEST_LINE];
    static char *cells[MOST_COLUMNS];
    static ${prefix}_state state;
    static ${prefix}_inputs in;
    static ${prefix}_outputs out;
    column inputs[] = {
$inputs
    };
    const column outputs[] = {
$outputs
    };
    uint32_t warned = 0;
    int time_place = -1;
    double last_time = (double)NAN; /* A float could not tell samples apart after some days. */

$start
    fputs("time", stdout);
    for (const column *output = outputs; output->header; output++) {
        printf(",%s", output->header);
    }
    putchar('\n');

    for (long line = 1; fgets(text, sizeof text, stdin); line++) {
        if (!strchr(text, '\n') && !feof(stdin)) {
            fail(line, "it is too long, or is not text", "");
        }
        const int count = split(text + (strncmp(text, "\357\273\277", 3) == 0 ? 3 : 0), cells);
        if (count == 1 && !*cells[0]) {
            continue;
        }
        if (time_place < 0 && find_columns(inputs, &time_place, cells, count, line)) {
            continue;
        }
        const double time = cell_at(time_place, "time", cells, count, line);
        for (const column *input = inputs; input->header; input++) {
            if (input->place >= 0) {
                *input->value = (${prefix}_real)cell_at(input->place, input->header, cells, count, line);
            }
        }
        if (!isfinite(time) || time < last_time) {
            fail(line, "the time is missing or runs backwards", "");
        }
        const ${prefix}_real dt = isnan(last_time) ? 0 : (${prefix}_real)(time - last_time);
        uint32_t warnings;
        if ($step != ${PREFIX}_OK) {
            fail(line, "the equations gave NaN or infinity", "");
        }
        warn(line, warnings & ~warned);
        warned |= warnings;
        last_time = time;
        fputs(cells[time_place], stdout);
        for (const column *output = outputs; output->header; output++) {
            printf(",%.${digits}g", (double)*output->value);
        }
        putchar('\n');
    }
    if (isnan(last_time)) {
        fail(1, "there are no samples", "");
    }
    return fflush(stdout) == 0 && !ferror(stdout) && !ferror(stdin) ? EXIT_SUCCESS : EXIT_FAILURE;
}
