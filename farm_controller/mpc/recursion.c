/* The recursion of recursion.py, which defines OUTPUTS, STATES, INPUTS and SIDES. */
#include <string.h>

typedef double Four __attribute__((vector_size(32)));
#define FOURS ((SIDES + 3) / 4) /* with zeros to fill the last */

void recur(long long turbines, long long steps,
           const double matrices[][OUTPUTS + STATES][STATES + INPUTS],
           const double inputs[][INPUTS][SIDES], double outputs[][OUTPUTS][SIDES]) {
    for (long long turbine = 0; turbine < turbines; turbine++) {
        Four read[STATES + INPUTS][FOURS] = {{{0}}}, made[OUTPUTS + STATES][FOURS];
        for (long long step = 0; step < steps; step++, matrices++, outputs++) {
            for (int i = 0; i < INPUTS; i++)
                memcpy(read[STATES + i], inputs[step][i], sizeof(double[SIDES]));
            for (int i = 0; i < OUTPUTS + STATES; i++) {
                Four sums[FOURS] = {{0}};
                for (int j = 0; j < STATES + INPUTS; j++)
                    for (int n = 0; n < FOURS; n++) sums[n] += (*matrices)[i][j] * read[j][n];
                memcpy(made[i], sums, sizeof sums);
            }
            for (int i = 0; i < OUTPUTS; i++) memcpy((*outputs)[i], made[i], sizeof(double[SIDES]));
            memcpy(read, made + OUTPUTS, sizeof(Four[STATES][FOURS]));
        }
    }
}
