/* One turbine's controller. */
#ifndef FOWF_CONTROLLER_H
#define FOWF_CONTROLLER_H

#include <stdio.h>

#include "plugin.h"

typedef struct {
    Settings settings;
    Sensors sensors;
    Link link;
    FILE *log, *frequency_file;
    double filed_hz, next_filed_s;
    int running;
    double time_s, state[STATE_COUNT], pitch_rad, torque_nm;
    double telemetry[TELEMETRY_COUNT], counters[COUNTER_COUNT];
    long long integers[WORK_INTEGERS];
    double reals[WORK_REALS];
} Controller;

/* `host` is ordered as HOST_INPUTS. The first call starts the controller. */
int controller_step(Controller *controller, const float *swap, const double *host, Error *error);
void controller_stop(Controller *controller);

#endif
