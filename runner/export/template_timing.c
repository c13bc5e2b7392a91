/* Prints the CPU seconds per step, over the samples in samples.bin. Each is dt and then the inputs. */
#include "$prefix.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

int main(void)
{
    static ${prefix}_real samples[$rows][$width];
    static ${prefix}_state state;
    static ${prefix}_inputs in;
    static ${prefix}_outputs out;
    FILE *file = fopen("samples.bin", "rb");
    double steps = 0;
    if (!file || fread(samples, sizeof samples, 1, file) != 1) {
        return 1;
    }
    fclose(file);
    const clock_t start = clock();
    do {
        $init;
        for (int row = 0; row < $rows; row++) {
            memcpy(&in, samples[row] + 1, sizeof samples[0] - sizeof samples[0][0]);
            $step;
        }
        steps += $rows;
    } while (clock() - start < CLOCKS_PER_SEC / 20);
    printf("%g\n", (double)(clock() - start) / CLOCKS_PER_SEC / steps);
    return 0;
}
