/* Closes a loop around HouseHeating with a PI controller written here, and meters its energy.
 * The headers and the library come from `fmuloop export HouseHeating EnergyMeter --c -o DIR`. */

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "EnergyMeter.h"
#include "HouseHeating.h"

static void print_message(fmi2ComponentEnvironment environment, fmi2String instance, fmi2Status status,
                          fmi2String category, fmi2String format, ...) {
    va_list arguments;
    (void)environment, (void)status, (void)category;
    va_start(arguments, format);
    fprintf(stderr, "%s: ", instance);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
}

static void check(fmi2Status status) {
    if (status != fmi2OK) exit(1);
}

static fmi2Component start(const char *name, const char *guid) {
    const fmi2CallbackFunctions callbacks = {print_message, NULL, NULL, NULL, NULL};
    fmi2Component model = fmi2Instantiate(name, fmi2CoSimulation, guid, NULL, &callbacks, fmi2False, fmi2False);
    check(fmi2SetupExperiment(model, fmi2False, 0, 0, fmi2False, 0));
    check(fmi2EnterInitializationMode(model));
    check(fmi2ExitInitializationMode(model));
    return model;
}

static double get(fmi2Component model, fmi2ValueReference variable) {
    double value = 0;
    check(fmi2GetReal(model, &variable, 1, &value));
    return value;
}

static void set(fmi2Component model, fmi2ValueReference variable, double value) {
    check(fmi2SetReal(model, &variable, 1, &value));
}

int main(void) {
    const double step = 30, setpoint = 273.15 + 20, gain = 500, integral_time = 360, most_heat = 1500;
    fmi2Component house = start("house", HouseHeating_GUID), meter = start("meter", EnergyMeter_GUID);
    double integral = 0;

    for (int tick = 0; tick < 2880; tick++) {
        double heat = integral + gain * (setpoint - get(house, HouseHeating_room_temperature));
        heat = heat < 0 ? 0 : heat > most_heat ? most_heat : heat;
        integral += step / integral_time * (heat - integral);

        set(house, HouseHeating_radiator_heat, heat);
        set(meter, EnergyMeter_power, heat);
        check(fmi2DoStep(house, tick * step, step, fmi2True));
        check(fmi2DoStep(meter, tick * step, step, fmi2True));
    }
    printf("midnight %.9f\n", get(house, HouseHeating_room_temperature));
    printf("energy %.9f\n", get(meter, EnergyMeter_energy) / 3.6e6);

    check(fmi2Terminate(house));
    check(fmi2Terminate(meter));
    fmi2FreeInstance(house);
    fmi2FreeInstance(meter);
    return 0;
}
