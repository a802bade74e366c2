/* Gain, or with -DLAG FirstOrder, as one would write it by hand: the calls that ring.c makes, with
 * the checks of state and references that the standard asks for. */
#include <math.h>
#include <stdlib.h>

#ifdef LAG
enum { GAIN, TIME_CONSTANT, U, Y, COUNT };
#else
enum { GAIN, U, Y, COUNT };
#endif
enum { OK = 0, ERROR = 3 };

typedef struct {
    double values[COUNT];
    int is_running;
} Model;

void *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources,
                      const void *callbacks, int visible, int logging) {
    Model *model = calloc(1, sizeof *model);
    for (int parameter = 0; model && parameter < U; parameter++) model->values[parameter] = 1;
    return model;
}

int fmi2SetupExperiment(Model *model, int has_tolerance, double tolerance, double start,
                        int has_stop, double stop) {
    return model ? OK : ERROR;
}

int fmi2EnterInitializationMode(Model *model) { return model ? OK : ERROR; }

int fmi2ExitInitializationMode(Model *model) {
    if (!model) return ERROR;
    model->is_running = 1;
    return OK;
}

int fmi2SetReal(Model *model, const unsigned *references, size_t count, const double *values) {
    if (!model || !references || !values) return ERROR;
    for (size_t i = 0; i < count; i++) {
        if (model->is_running ? references[i] != U : references[i] >= COUNT) return ERROR;
        model->values[references[i]] = values[i];
    }
    return OK;
}

int fmi2GetReal(Model *model, const unsigned *references, size_t count, double *values) {
    if (!model || !references || !values) return ERROR;
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= COUNT) return ERROR;
        values[i] = model->values[references[i]];
    }
    return OK;
}

int fmi2DoStep(Model *model, double time, double step, int no_rollback) {
    if (!model || !model->is_running || !(step > 0)) return ERROR;
    double *v = model->values;
#ifdef LAG
    v[Y] = v[GAIN] * v[U] + (v[Y] - v[GAIN] * v[U]) * exp(-step / v[TIME_CONSTANT]);
#else
    v[Y] = v[GAIN] * v[U];
#endif
    return OK;
}
