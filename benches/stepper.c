/* Steps a Co-Simulation FMU as a host program would: it sets an input, steps and reads an output.
 *
 * stepper LIBRARY GUID RESOURCES INPUT OUTPUT STEP INPUTS.bin OUTPUTS.bin
 * The files hold a double for each step. It prints the seconds of the start and of the loop. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define FIND(name, result, ...) result (*name)(__VA_ARGS__) = dlsym(library, "fmi2" #name)

static void print_message(void *environment, const char *name, int status, const char *category,
                          const char *message, ...) {
    (void)environment, (void)category;
    /* A warning of a long step says nothing that the measured error does not. */
    if (status > 1) fprintf(stderr, "%s: %s\n", name, message);
}

int main(int count, char **words) {
    FILE *file = count > 8 ? fopen(words[7], "rb") : NULL;
    if (!file || fseek(file, 0, SEEK_END)) return 2;
    const size_t steps = ftell(file) / sizeof(double);
    double *values = calloc(steps, sizeof *values);
    rewind(file);
    if (fread(values, sizeof *values, steps, file) != steps) return 2;
    const unsigned input = atoi(words[4]), output = atoi(words[5]);
    const double step = atof(words[6]);

    const clock_t began = clock();
    void *library = dlopen(words[1], RTLD_NOW);
    if (!library) return 2;
    FIND(Instantiate, void *, const char *, int, const char *, const char *, void *, int, int);
    FIND(SetupExperiment, int, void *, int, double, double, int, double);
    FIND(EnterInitializationMode, int, void *);
    FIND(ExitInitializationMode, int, void *);
    FIND(SetReal, int, void *, const unsigned *, size_t, const double *);
    FIND(GetReal, int, void *, const unsigned *, size_t, double *);
    FIND(DoStep, int, void *, double, double, int);
    FIND(FreeInstance, void, void *);
    void *callbacks[5] = {print_message, calloc, free};
    void *fmu = Instantiate("loop", 1, words[2], words[3], callbacks, 0, 0);
    if (!fmu) return 2;
    int status = SetupExperiment(fmu, 0, 0, 0, 0, 0);
    status |= EnterInitializationMode(fmu);
    status |= ExitInitializationMode(fmu);

    const clock_t ready = clock();
    for (size_t k = 0; k < steps && !status; k++) {
        status |= SetReal(fmu, &input, 1, &values[k]);
        status |= DoStep(fmu, k * step, step, 1);
        status |= GetReal(fmu, &output, 1, &values[k]);
    }
    printf("%.6f %.6f\n", (double)(ready - began) / CLOCKS_PER_SEC,
           (double)(clock() - ready) / CLOCKS_PER_SEC);
    FreeInstance(fmu);
    file = fopen(words[8], "wb");
    if (!file || fwrite(values, sizeof *values, steps, file) != steps || fclose(file)) return 2;
    return status;
}
