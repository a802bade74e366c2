/* The functions of FMI 3.0, for a library of one model: their names take no prefix. */
#ifndef fmi3Functions_h
#define fmi3Functions_h

#include <stdlib.h>

#include "fmi3FunctionTypes.h"

#define fmi3Version "3.0"
#define fmi3FullName(name) name

#ifndef FMI3_Export
#if defined _WIN32 || defined __CYGWIN__
#define FMI3_Export __declspec(dllexport)
#else
#define FMI3_Export __attribute__((visibility("default")))
#endif
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define FMULOOP_DECLARE(result, name, parameters) FMI3_Export name##TYPE name;
FMULOOP_FMI3_FUNCTIONS(FMULOOP_DECLARE)
#undef FMULOOP_DECLARE

#ifdef __cplusplus
}
#endif

#endif
