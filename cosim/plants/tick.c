/* The reduced turbine and its plugin, stepped in turn through a whole tick. */
#include <string.h>

/* Every field is a pointer; `_wire` in reduced.py lists them in this order. */
typedef struct {
    int (*plant)(const double **, double **, long long *, double *, int);
    const double **arguments;
    double **results;
    long long *integers;
    double *reals;
    void (*discon)(float *, int *, const char *, char *, char *);
    float *swap;
    int *failed;
    char *settings, *run_name, *message;
    double *demand, *wind_m_s, *water, *outputs, *told_m_s, *wind_end_m_s, *told_hz;
    const long long *records;
    const struct {
        long long outputs, water, power, time, pitch, torque;
    } *places; /* two counts, one of the outputs, and three records of the swap array */
    const double *step_s;
} Loop;

/* The wind changes linearly to its end. `water` has a row for each step, or is NULL. So has `grid`:
 * the frequency, which the plugin is told at that step alone, and a place for the power. */
void tick(const Loop *loop, long long first, long long steps, const double *water, double *grid) {
    double start_m_s[3];
    memcpy(start_m_s, loop->told_m_s, sizeof start_m_s);
    for (long long step = 1; step <= steps && *loop->failed >= 0; step++) {
        for (int i = 0; i < 3; i++) {
            double change_m_s = (loop->wind_end_m_s[i] - start_m_s[i]) / (double)steps;
            loop->told_m_s[i] = loop->wind_m_s[i] = start_m_s[i] + (double)step * change_m_s;
        }
        for (long long i = 0; water && i < loop->places->water; i++) loop->water[i] = *water++;
        loop->demand[0] = loop->swap[loop->places->pitch];
        loop->demand[1] = loop->swap[loop->places->torque];
        loop->plant(loop->arguments, loop->results, loop->integers, loop->reals, 0);
        for (long long i = 0; i < loop->places->outputs; i++)
            loop->swap[loop->records[i]] = (float)loop->outputs[i];
        loop->swap[loop->places->time] = (float)((double)(first + step) * *loop->step_s);
        if (grid) {
            *loop->told_hz = *grid++;
            *grid++ = loop->outputs[loop->places->power];
        }
        loop->discon(loop->swap, loop->failed, loop->settings, loop->run_name, loop->message);
    }
}
