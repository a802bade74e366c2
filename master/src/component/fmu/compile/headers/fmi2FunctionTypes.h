/* The types of the functions of FMI 2.0. */
#ifndef fmi2FunctionTypes_h
#define fmi2FunctionTypes_h

#include <stddef.h>

#include "fmi2TypesPlatform.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum { fmi2DoStepStatus, fmi2PendingStatus, fmi2LastSuccessfulTime, fmi2Terminated } fmi2StatusKind;

typedef void (*fmi2CallbackLogger)(fmi2ComponentEnvironment, fmi2String, fmi2Status, fmi2String, fmi2String, ...);
typedef void *(*fmi2CallbackAllocateMemory)(size_t, size_t);
typedef void (*fmi2CallbackFreeMemory)(void *);
typedef void (*fmi2StepFinished)(fmi2ComponentEnvironment, fmi2Status);

typedef struct {
    fmi2CallbackLogger logger;
    fmi2CallbackAllocateMemory allocateMemory;
    fmi2CallbackFreeMemory freeMemory;
    fmi2StepFinished stepFinished;
    fmi2ComponentEnvironment componentEnvironment;
} fmi2CallbackFunctions;

typedef struct {
    fmi2Boolean newDiscreteStatesNeeded, terminateSimulation, nominalsOfContinuousStatesChanged,
        valuesOfContinuousStatesChanged, nextEventTimeDefined;
    fmi2Real nextEventTime;
} fmi2EventInfo;

/* Each function's result, name and parameters. */
#define FMULOOP_FMI2_FUNCTIONS(F) \
    F(const char *, fmi2GetTypesPlatform, (void)) \
    F(const char *, fmi2GetVersion, (void)) \
    F(fmi2Status, fmi2SetDebugLogging, (fmi2Component, fmi2Boolean, size_t, const fmi2String *)) \
    F(fmi2Component, fmi2Instantiate, (fmi2String, fmi2Type, fmi2String, fmi2String, const fmi2CallbackFunctions *, fmi2Boolean, fmi2Boolean)) \
    F(void, fmi2FreeInstance, (fmi2Component)) \
    F(fmi2Status, fmi2SetupExperiment, (fmi2Component, fmi2Boolean, fmi2Real, fmi2Real, fmi2Boolean, fmi2Real)) \
    F(fmi2Status, fmi2EnterInitializationMode, (fmi2Component)) \
    F(fmi2Status, fmi2ExitInitializationMode, (fmi2Component)) \
    F(fmi2Status, fmi2Terminate, (fmi2Component)) \
    F(fmi2Status, fmi2Reset, (fmi2Component)) \
    F(fmi2Status, fmi2EnterEventMode, (fmi2Component)) \
    F(fmi2Status, fmi2EnterContinuousTimeMode, (fmi2Component)) \
    F(fmi2Status, fmi2CancelStep, (fmi2Component)) \
    F(fmi2Status, fmi2GetReal, (fmi2Component, const fmi2ValueReference *, size_t, fmi2Real *)) \
    F(fmi2Status, fmi2SetReal, (fmi2Component, const fmi2ValueReference *, size_t, const fmi2Real *)) \
    F(fmi2Status, fmi2GetRealStatus, (fmi2Component, fmi2StatusKind, fmi2Real *)) \
    F(fmi2Status, fmi2GetInteger, (fmi2Component, const fmi2ValueReference *, size_t, fmi2Integer *)) \
    F(fmi2Status, fmi2SetInteger, (fmi2Component, const fmi2ValueReference *, size_t, const fmi2Integer *)) \
    F(fmi2Status, fmi2GetIntegerStatus, (fmi2Component, fmi2StatusKind, fmi2Integer *)) \
    F(fmi2Status, fmi2GetBoolean, (fmi2Component, const fmi2ValueReference *, size_t, fmi2Boolean *)) \
    F(fmi2Status, fmi2SetBoolean, (fmi2Component, const fmi2ValueReference *, size_t, const fmi2Boolean *)) \
    F(fmi2Status, fmi2GetBooleanStatus, (fmi2Component, fmi2StatusKind, fmi2Boolean *)) \
    F(fmi2Status, fmi2GetString, (fmi2Component, const fmi2ValueReference *, size_t, fmi2String *)) \
    F(fmi2Status, fmi2SetString, (fmi2Component, const fmi2ValueReference *, size_t, const fmi2String *)) \
    F(fmi2Status, fmi2GetStringStatus, (fmi2Component, fmi2StatusKind, fmi2String *)) \
    F(fmi2Status, fmi2GetStatus, (fmi2Component, fmi2StatusKind, fmi2Status *)) \
    F(fmi2Status, fmi2GetFMUstate, (fmi2Component, fmi2FMUstate *)) \
    F(fmi2Status, fmi2SetFMUstate, (fmi2Component, fmi2FMUstate)) \
    F(fmi2Status, fmi2FreeFMUstate, (fmi2Component, fmi2FMUstate *)) \
    F(fmi2Status, fmi2SerializedFMUstateSize, (fmi2Component, fmi2FMUstate, size_t *)) \
    F(fmi2Status, fmi2SerializeFMUstate, (fmi2Component, fmi2FMUstate, fmi2Byte *, size_t)) \
    F(fmi2Status, fmi2DeSerializeFMUstate, (fmi2Component, const fmi2Byte *, size_t, fmi2FMUstate *)) \
    F(fmi2Status, fmi2GetDirectionalDerivative, (fmi2Component, const fmi2ValueReference *, size_t, const fmi2ValueReference *, size_t, const fmi2Real *, fmi2Real *)) \
    F(fmi2Status, fmi2NewDiscreteStates, (fmi2Component, fmi2EventInfo *)) \
    F(fmi2Status, fmi2CompletedIntegratorStep, (fmi2Component, fmi2Boolean, fmi2Boolean *, fmi2Boolean *)) \
    F(fmi2Status, fmi2SetTime, (fmi2Component, fmi2Real)) \
    F(fmi2Status, fmi2SetContinuousStates, (fmi2Component, const fmi2Real *, size_t)) \
    F(fmi2Status, fmi2GetDerivatives, (fmi2Component, fmi2Real *, size_t)) \
    F(fmi2Status, fmi2GetEventIndicators, (fmi2Component, fmi2Real *, size_t)) \
    F(fmi2Status, fmi2GetContinuousStates, (fmi2Component, fmi2Real *, size_t)) \
    F(fmi2Status, fmi2GetNominalsOfContinuousStates, (fmi2Component, fmi2Real *, size_t)) \
    F(fmi2Status, fmi2SetRealInputDerivatives, (fmi2Component, const fmi2ValueReference *, size_t, const fmi2Integer *, const fmi2Real *)) \
    F(fmi2Status, fmi2GetRealOutputDerivatives, (fmi2Component, const fmi2ValueReference *, size_t, const fmi2Integer *, fmi2Real *)) \
    F(fmi2Status, fmi2DoStep, (fmi2Component, fmi2Real, fmi2Real, fmi2Boolean))

#define FMULOOP_TYPE(result, name, parameters) typedef result name##TYPE parameters;
FMULOOP_FMI2_FUNCTIONS(FMULOOP_TYPE)
#undef FMULOOP_TYPE

#ifdef __cplusplus
}
#endif

#endif
