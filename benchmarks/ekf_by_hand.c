/* The three-state EKF of work.py as an engineer would write it: sparse by hand, Joseph form, any dt. */
#include <math.h>

void run_ekf(long count, const double *time, const double *current, const double *voltage,
             const double *cell, const double *ocv, const double *tuning, double *soc_out)
{
    const double capacity = cell[0], r0 = cell[1], r1 = cell[2], tau1 = cell[3], r2 = cell[4], tau2 = cell[5];
    const double *std = tuning + 2, *noise = tuning + 5, variance = tuning[1] * tuning[1];
    double x[3] = {tuning[0], 0, 0}, p[3][3] = {{0}};
    for (int i = 0; i < 3; i++) p[i][i] = std[i] * std[i];

    for (long k = 0; k < count; k++) {
        const double dt = k ? time[k] - time[k - 1] : 0, amps = current[k];
        const double f[3] = {1, exp(-dt / tau1), exp(-dt / tau2)};
        x[0] -= amps * dt / (3600 * capacity);
        x[1] = f[1] * x[1] + (1 - f[1]) * r1 * amps;
        x[2] = f[2] * x[2] + (1 - f[2]) * r2 * amps;
        for (int i = 0; i < 3; i++) {
            for (int j = 0; j < 3; j++) p[i][j] *= f[i] * f[j];
            p[i][i] += noise[i] * noise[i] * dt;
        }

        const double position = 10 * x[0];
        const int index = position < 0 ? 0 : position > 9 ? 9 : (int)position;
        const double rise = ocv[index + 1] - ocv[index], h[3] = {10 * rise, -1, -1};
        const double predicted = ocv[index] + (position - index) * rise - r0 * amps - x[1] - x[2];
        double gain[3], expected = variance, kept[3][3], left[3][3];
        for (int i = 0; i < 3; i++) {
            gain[i] = p[i][0] * h[0] + p[i][1] * h[1] + p[i][2] * h[2];
            expected += h[i] * gain[i];
        }
        for (int i = 0; i < 3; i++) {
            gain[i] /= expected;
            x[i] += gain[i] * (voltage[k] - predicted);
            for (int j = 0; j < 3; j++) kept[i][j] = (i == j) - gain[i] * h[j];
        }
        for (int i = 0; i < 3; i++)
            for (int j = 0; j < 3; j++) left[i][j] = kept[i][0] * p[0][j] + kept[i][1] * p[1][j] + kept[i][2] * p[2][j];
        for (int i = 0; i < 3; i++)
            for (int j = 0; j < 3; j++)
                p[i][j] = left[i][0] * kept[j][0] + left[i][1] * kept[j][1] + left[i][2] * kept[j][2]
                          + gain[i] * variance * gain[j];
        soc_out[k] = x[0];
    }
}
