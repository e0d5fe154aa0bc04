/* The control link's frames, byte by byte, so that neither alignment nor byte order matters. */
#include <string.h>

#include "plugin.h"

static unsigned char *put(unsigned char *at, uint64_t value, int bytes) {
    for (int i = 0; i < bytes; i++) *at++ = (unsigned char)(value >> 8 * i);
    return at;
}

static uint64_t take(const unsigned char **at, int bytes) {
    uint64_t value = 0;
    for (int i = 0; i < bytes; i++) value |= (uint64_t) * (*at)++ << 8 * i;
    return value;
}

void encode_measurement(unsigned char *frame, uint32_t turbine, uint32_t period,
                        const double *values) {
    memcpy(frame, MESSAGE_MAGIC, 4);
    frame = put(frame + 4, MESSAGE_VERSION, 2);
    frame = put(frame, KIND_MEASUREMENT, 2);
    frame = put(frame, turbine, 4);
    frame = put(frame, period, 4);
    for (int i = 0; i < MEASUREMENT_COUNT; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], 8);
        frame = put(frame, bits, 8);
    }
}

const char *decode_answer(const unsigned char *frame, size_t size, uint32_t turbine,
                          double period_s, Answer *answer) {
    if (size < HEADER_BYTES || memcmp(frame, MESSAGE_MAGIC, 4))
        return "it is not a control message";
    frame += 4;
    if (take(&frame, 2) != MESSAGE_VERSION) return "it is of another version";
    answer->kind = (uint32_t)take(&frame, 2);
    if (take(&frame, 4) != turbine) return "it is for another turbine";
    answer->period = (uint32_t)take(&frame, 4);
    if (answer->kind == KIND_HOLD || answer->kind == KIND_ID_TAKEN)
        return size == HEADER_BYTES ? NULL : "its size is wrong";
    if (answer->kind != KIND_COMMAND) return "its kind is not an answer's";
    if (size != ANSWER_BYTES) return "its size is wrong";
    for (int i = 0; i < COMMAND_COUNT; i++) {
        uint64_t bits = take(&frame, 8);
        memcpy(&answer->values[i], &bits, 8);
    }
    /* Written so that NaN fails each comparison. */
    double speed_rad_s = answer->values[COMMAND_ROTOR_SPEED_RAD_S];
    if (!(speed_rad_s >= MIN_SPEED_RAD_S && speed_rad_s <= RATED_SPEED_RAD_S))
        return "its rotor speed is NaN or out of range";
    double delay_s = answer->values[COMMAND_DELAY_S];
    if (!(delay_s >= 0 && delay_s < period_s)) return "its delay is NaN or out of range";
    return NULL;
}
