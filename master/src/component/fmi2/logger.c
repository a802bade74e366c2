/* The FMI logger is variadic, and stable Rust cannot define such a function. */
#include <stdarg.h>
#include <stdio.h>

/* The first field of `Log` in logger.rs. */
typedef void (*receiver)(void *log, int status, const char *message);

void fmuloop_logger(void *log, const char *instance, int status, const char *category,
                    const char *format, ...) {
    char message[4096];
    va_list arguments;
    (void)category;
    if (!format) return;
    va_start(arguments, format);
    if (vsnprintf(message, sizeof message, format, arguments) < 0) message[0] = '\0';
    va_end(arguments);
    if (log) {
        (*(receiver *)log)(log, status, message);
    } else {
        /* Some FMUs lose the pointer that they were given. */
        fprintf(stderr, "%s: %s\n", instance ? instance : "FMU", message);
    }
}
