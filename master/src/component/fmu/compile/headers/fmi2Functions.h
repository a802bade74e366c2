/* The functions of FMI 2.0, for a library of one model: their names take no prefix. */
#ifndef fmi2Functions_h
#define fmi2Functions_h

#include <stdlib.h>

#include "fmi2FunctionTypes.h"

#define fmi2Version "2.0"
#define fmi2FullName(name) name

#ifndef FMI2_Export
#if defined _WIN32 || defined __CYGWIN__
#define FMI2_Export __declspec(dllexport)
#else
#define FMI2_Export __attribute__((visibility("default")))
#endif
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define FMULOOP_DECLARE(result, name, parameters) FMI2_Export name##TYPE name;
FMULOOP_FMI2_FUNCTIONS(FMULOOP_DECLARE)
#undef FMULOOP_DECLARE

#ifdef __cplusplus
}
#endif

#endif
