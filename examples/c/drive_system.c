/* Drives the system house-heating-pi, and turns its thermostat up at noon. */

#include <stdio.h>
#include <stdlib.h>

#include <fmuloop.h>

static void check(FmuloopStatus status) {
    if (status != FMULOOP_STATUS_OK) {
        fprintf(stderr, "error: %s\n", fmuloop_last_error());
        exit(status);
    }
}

static void print_warning(void *stream, const char *message) {
    fprintf((FILE *)stream, "warning: %s\n", message);
}

int main(void) {
    FmuloopHandle room;
    double temperature = 0, energy = 0;

    FmuloopSystem *day = fmuloop_open("house-heating-pi");
    check(day ? FMULOOP_STATUS_OK : FMULOOP_STATUS_BAD_INPUT);
    fmuloop_on_warning(print_warning, stderr);
    check(fmuloop_set_text(day, "pid.upper_limit", "2 kW"));
    check(fmuloop_find(day, "house.room_temperature", &room));
    check(fmuloop_initialize(day));

    while (!fmuloop_is_finished(day)) {
        check(fmuloop_step(day));
        check(fmuloop_read(day, room, &temperature));
        if (fmuloop_time(day) == 12 * 3600) {
            printf("noon %.9f\n", temperature);
            check(fmuloop_set(day, "pid.setpoint", 273.15 + 21));
        }
    }
    check(fmuloop_get(day, "meter.energy", &energy));
    printf("midnight %.9f\nenergy %.9f\n", temperature, energy / 3.6e6);
    fmuloop_free(day);
    return 0;
}
