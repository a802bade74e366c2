/* Steps a whole loop that was written by `fmuloop export house-heating-pi --c -o models`. */
#include <stdio.h>
#include <stdlib.h>

#include "house_heating_pi.h"

static void print_message(fmi2ComponentEnvironment environment, fmi2String name, fmi2Status status,
                          fmi2String category, fmi2String message, ...) {
    (void)environment, (void)status, (void)category;
    fprintf(stderr, "%s: %s\n", name, message);
}

static void check(fmi2Status status) {
    if (status != fmi2OK) exit(1);
}

int main(void) {
    const fmi2CallbackFunctions callbacks = {print_message, calloc, free, NULL, NULL};
    const fmi2ValueReference energy = house_heating_pi_meter_energy;
    fmi2Component day = fmi2Instantiate("day", fmi2CoSimulation, house_heating_pi_GUID,
                                        "models/" house_heating_pi_RESOURCES, &callbacks, 0, 0);
    if (!day) return 1;
    check(fmi2SetupExperiment(day, 0, 0, 0, 0, 0));
    check(fmi2EnterInitializationMode(day));
    check(fmi2ExitInitializationMode(day));
    for (int hour = 0; hour < 24; hour++) check(fmi2DoStep(day, 3600.0 * hour, 3600, 1));

    double joules;
    check(fmi2GetReal(day, &energy, 1, &joules));
    printf("energy %.9g\n", joules / 3.6e6);
    check(fmi2Terminate(day));
    fmi2FreeInstance(day);
    return 0;
}
