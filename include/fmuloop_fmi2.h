/*
 * The FMI 2.0 co-simulation functions, for a program that links fmuloop's models directly.
 * It stands in for the standard's fmi2Functions.h. To use both, include that one first.
 */

#ifndef FMULOOP_FMI2_H
#define FMULOOP_FMI2_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifndef fmi2FunctionTypes_h
typedef double fmi2Real;
typedef int fmi2Integer, fmi2Boolean;
typedef unsigned int fmi2ValueReference;
typedef char fmi2Byte;
typedef const char *fmi2String;
typedef void *fmi2Component, *fmi2ComponentEnvironment, *fmi2FMUstate;

#define fmi2False 0
#define fmi2True 1

typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;

/* Only the logger is used, and it may be NULL. Its message is a printf format. */
typedef struct {
    void (*logger)(fmi2ComponentEnvironment, fmi2String instance, fmi2Status, fmi2String category, fmi2String message, ...);
    void *(*allocateMemory)(size_t, size_t);
    void (*freeMemory)(void *);
    void (*stepFinished)(fmi2ComponentEnvironment, fmi2Status);
    fmi2ComponentEnvironment componentEnvironment;
} fmi2CallbackFunctions;
#endif

/* The GUID picks the model. `resources` may be NULL. Returns NULL on failure. */
fmi2Component fmi2Instantiate(fmi2String name, fmi2Type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *, fmi2Boolean visible, fmi2Boolean logging);
fmi2Status fmi2SetupExperiment(fmi2Component, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop);
fmi2Status fmi2EnterInitializationMode(fmi2Component);
fmi2Status fmi2ExitInitializationMode(fmi2Component);
fmi2Status fmi2DoStep(fmi2Component, fmi2Real time, fmi2Real step, fmi2Boolean no_earlier_state);
fmi2Status fmi2Terminate(fmi2Component);
fmi2Status fmi2Reset(fmi2Component);
void fmi2FreeInstance(fmi2Component);

fmi2Status fmi2GetReal(fmi2Component, const fmi2ValueReference *, size_t count, fmi2Real *);
fmi2Status fmi2GetInteger(fmi2Component, const fmi2ValueReference *, size_t count, fmi2Integer *);
fmi2Status fmi2GetBoolean(fmi2Component, const fmi2ValueReference *, size_t count, fmi2Boolean *);
fmi2Status fmi2GetString(fmi2Component, const fmi2ValueReference *, size_t count, fmi2String *);
fmi2Status fmi2SetReal(fmi2Component, const fmi2ValueReference *, size_t count, const fmi2Real *);
fmi2Status fmi2SetInteger(fmi2Component, const fmi2ValueReference *, size_t count, const fmi2Integer *);
fmi2Status fmi2SetBoolean(fmi2Component, const fmi2ValueReference *, size_t count, const fmi2Boolean *);
fmi2Status fmi2SetString(fmi2Component, const fmi2ValueReference *, size_t count, const fmi2String *);
fmi2Status fmi2GetDirectionalDerivative(fmi2Component, const fmi2ValueReference *unknowns, size_t unknown_count,
                                        const fmi2ValueReference *knowns, size_t known_count,
                                        const fmi2Real *direction, fmi2Real *changes);

fmi2Status fmi2GetFMUstate(fmi2Component, fmi2FMUstate *);
fmi2Status fmi2SetFMUstate(fmi2Component, fmi2FMUstate);
fmi2Status fmi2FreeFMUstate(fmi2Component, fmi2FMUstate *);
fmi2Status fmi2SerializedFMUstateSize(fmi2Component, fmi2FMUstate, size_t *size);
fmi2Status fmi2SerializeFMUstate(fmi2Component, fmi2FMUstate, fmi2Byte *, size_t size);
fmi2Status fmi2DeSerializeFMUstate(fmi2Component, const fmi2Byte *, size_t size, fmi2FMUstate *);

#ifdef __cplusplus
}
#endif

#endif
