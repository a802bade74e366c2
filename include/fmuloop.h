/*
 * fmuloop's master for C. Generated from src/capi by `FMULOOP_UPDATE=1 cargo test`.
 *
 * The order is: open, set, initialize, then step and get, and free. Strings are UTF-8. A null
 * pointer is an error; any other must be valid. A system may be used by one thread at a time.
 */

#ifndef FMULOOP_H
#define FMULOOP_H

#include <stdbool.h>
#include <stddef.h>

/**
 * The outcome of a call. The values are the command line's exit statuses.
 */
typedef enum FmuloopStatus {
  /**
   * The call succeeded.
   */
  FMULOOP_STATUS_OK = 0,
  /**
   * The simulation failed.
   */
  FMULOOP_STATUS_FAILED = 1,
  /**
   * A file, name, value or pointer was wrong, or the call came at the wrong time.
   */
  FMULOOP_STATUS_BAD_INPUT = 2,
} FmuloopStatus;

/**
 * The state of one system at one time, from `fmuloop_save`.
 */
typedef struct FmuloopSnapshot FmuloopSnapshot;

/**
 * An open system.
 */
typedef struct FmuloopSystem FmuloopSystem;

/**
 * A variable of one system, from `fmuloop_find`.
 */
typedef size_t FmuloopHandle;

/**
 * Receives a warning. The message is valid only during the call.
 */
typedef void (*FmuloopWarningHandler)(void *context, const char *message);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Opens a built-in model or system by its name, or a .toml or .fmu file. Returns NULL on failure.
 */
struct FmuloopSystem *fmuloop_open(const char *target);

/**
 * Ends the simulation, if there is one, and frees the system. NULL is allowed.
 */
void fmuloop_free(struct FmuloopSystem *system);

/**
 * Gives a variable a value in its own unit, in place of its source. After `fmuloop_initialize`
 * only inputs and tunable parameters take one, from the next step on. Booleans are 0 and 1.
 */
enum FmuloopStatus fmuloop_set(struct FmuloopSystem *system, const char *name, double value);

/**
 * Like `fmuloop_set`, for a value as on the command line: "18 degC", "[1, 2]", an item or a string.
 */
enum FmuloopStatus fmuloop_set_text(struct FmuloopSystem *system,
                                    const char *name,
                                    const char *value);

/**
 * Sets the start time, stop time and step, in seconds, before `fmuloop_initialize`.
 */
enum FmuloopStatus fmuloop_set_times(struct FmuloopSystem *system,
                                     double start,
                                     double stop,
                                     double step);

/**
 * Loads the FMUs, which runs their code, and initialises them at the start time.
 */
enum FmuloopStatus fmuloop_initialize(struct FmuloopSystem *system);

/**
 * Ends the simulation and goes back to just before `fmuloop_initialize`. Handles stay valid.
 */
enum FmuloopStatus fmuloop_reset(struct FmuloopSystem *system);

/**
 * Takes one communication step.
 */
enum FmuloopStatus fmuloop_step(struct FmuloopSystem *system);

/**
 * Steps on to a time, in seconds. An algorithm with fixed steps goes on to the end of the step
 * that the time falls in.
 */
enum FmuloopStatus fmuloop_step_to(struct FmuloopSystem *system, double time);

/**
 * Saves the state of the master and of every component. Free it with `fmuloop_free_snapshot`.
 */
enum FmuloopStatus fmuloop_save(struct FmuloopSystem *system, struct FmuloopSnapshot **snapshot);

/**
 * Goes back, or forward, to a snapshot that this system has saved since `fmuloop_initialize`.
 */
enum FmuloopStatus fmuloop_restore(struct FmuloopSystem *system,
                                   const struct FmuloopSnapshot *snapshot);

/**
 * Frees a snapshot, before or after its system. NULL is allowed.
 */
void fmuloop_free_snapshot(struct FmuloopSnapshot *snapshot);

/**
 * Whether there is no step to take: the run has ended, has failed, or has not been initialised.
 */
bool fmuloop_is_finished(const struct FmuloopSystem *system);

/**
 * The time reached, in seconds. It is NaN before `fmuloop_initialize`.
 */
double fmuloop_time(const struct FmuloopSystem *system);

/**
 * Reads any variable but a String, after `fmuloop_initialize`.
 */
enum FmuloopStatus fmuloop_get(struct FmuloopSystem *system, const char *name, double *value);

/**
 * Reads a String. The text is valid until the next call on this system.
 */
enum FmuloopStatus fmuloop_get_text(struct FmuloopSystem *system,
                                    const char *name,
                                    const char **value);

/**
 * Looks a variable up once, for use in a loop.
 */
enum FmuloopStatus fmuloop_find(struct FmuloopSystem *system,
                                const char *name,
                                FmuloopHandle *handle);

/**
 * Like `fmuloop_get`, by handle.
 */
enum FmuloopStatus fmuloop_read(struct FmuloopSystem *system, FmuloopHandle handle, double *value);

/**
 * Like `fmuloop_set`, by handle and after `fmuloop_initialize`.
 */
enum FmuloopStatus fmuloop_write(struct FmuloopSystem *system, FmuloopHandle handle, double value);

/**
 * The message of this thread's last failed call, or an empty string. It is valid until the next
 * call on this thread fails.
 */
const char *fmuloop_last_error(void);

/**
 * Sends the warnings of all systems to `handler`, on whichever thread they arise. Without a
 * handler they are dropped.
 */
void fmuloop_on_warning(FmuloopWarningHandler handler, void *context);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* FMULOOP_H */
