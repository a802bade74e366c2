/* The FMI logger is variadic, and stable Rust cannot define such a function. */
#include <stdarg.h>
#include <stdio.h>

/* Defined in logger.rs. Hidden, since a packed system and its importer may each have their own. */
#if defined(__GNUC__) && !defined(_WIN32)
__attribute__((visibility("hidden")))
#endif
void fmuloop_receive_message(const void *environment, int status, const char *message);

/* Some FMUs pass anything at all for the first, second and fourth argument, so none is followed. */
void fmuloop_logger(void *environment, const char *instance, int status, const char *category,
                    const char *format, ...) {
    char message[16384];
    va_list arguments;
    (void)instance;
    (void)category;
    if (!format) return;
    va_start(arguments, format);
    if (vsnprintf(message, sizeof message, format, arguments) < 0) message[0] = '\0';
    va_end(arguments);
    fmuloop_receive_message(environment, status, message);
}
