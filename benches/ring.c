/* The limit for any master: the bare fmi2 calls on a ring of instances, each fed by the one before.
 *
 * ring LIBRARY GUID INPUT OUTPUT INSTANCES STEPS STEP [FILE.csv]
 * It prints the seconds that the loop took, and the first instance's last output. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define FIND(name, result, ...) result (*name)(__VA_ARGS__) = dlsym(library, "fmi2" #name)

int main(int count, char **words) {
    void *library = count > 7 ? dlopen(words[1], RTLD_NOW) : NULL;
    if (!library) return 2;
    FIND(Instantiate, void *, const char *, int, const char *, const char *, void *, int, int);
    FIND(SetupExperiment, int, void *, int, double, double, int, double);
    FIND(EnterInitializationMode, int, void *);
    FIND(ExitInitializationMode, int, void *);
    FIND(SetReal, int, void *, const unsigned *, size_t, const double *);
    FIND(GetReal, int, void *, const unsigned *, size_t, double *);
    FIND(DoStep, int, void *, double, double, int);

    const unsigned input = atoi(words[3]), output = atoi(words[4]);
    const long size = atol(words[5]), steps = atol(words[6]);
    const double step = atof(words[7]);
    FILE *csv = count > 8 ? fopen(words[8], "w") : NULL;
    void *callbacks[5] = {0}, **instances = calloc(size, sizeof *instances);
    double *old = calloc(size, sizeof *old), *new = calloc(size, sizeof *new);
    int status = 0;
    for (long i = 0; i < size; i++) {
        instances[i] = Instantiate("ring", 1, words[2], "", callbacks, 0, 0);
        status |= SetupExperiment(instances[i], 0, 0, 0, 0, 0);
        /* A lag starts from this output. A gain has no state, and gets it as its first input. */
        old[i] = 1 + i / 7.0;
        if (getenv("SET_OUTPUT")) status |= SetReal(instances[i], &output, 1, &old[i]);
        status |= EnterInitializationMode(instances[i]);
        status |= ExitInitializationMode(instances[i]);
    }

    const clock_t began = clock();
    for (long k = 0; k < steps && !status; k++) {
        for (long i = 0; i < size; i++) {
            status |= SetReal(instances[i], &input, 1, &old[(i ? i : size) - 1]);
            status |= DoStep(instances[i], k * step, step, 1);
            status |= GetReal(instances[i], &output, 1, &new[i]);
        }
        if (csv) {
            fprintf(csv, "%.17g", (k + 1) * step);
            for (long i = 0; i < size; i++) fprintf(csv, ",%.17g", new[i]);
            fputc('\n', csv);
        }
        double *spare = old;
        old = new, new = spare;
    }
    if (csv) fclose(csv);
    printf("%.9f %.17g\n", (double)(clock() - began) / CLOCKS_PER_SEC, old[0]);
    return status;
}
