/* Makes the C library behave as the UNSW course's does, in the whole program that includes this:
 * see sosapi_init_syscall_table. The time of day becomes the time since boot. */
#pragma once

#include <sos.h>

#ifdef __cplusplus
extern "C" {
#endif

/* All of this is weak, since every file of a program may have it, and since -nostdlib leaves out
 * the functions that it calls. */
#define SOS_WEAK __attribute__((weak))

SOS_WEAK char sos_course_program = 1;

/* A definition in the program's own objects takes the place of the C library's. So a program that
 * does not include this header links as it would without SOS. */
#define SOS_REPLACE(result, name, parameters, arguments)             \
  SOS_WEAK result sos_course_##name parameters;                      \
  SOS_WEAK result sos_replaced_##name parameters __asm__(#name);     \
  result sos_replaced_##name parameters { return sos_course_##name arguments; }

SOS_REPLACE(long, time, (void *copy), (copy))
SOS_REPLACE(int, gettimeofday, (void *now, void *zone), (now, zone))
SOS_REPLACE(int, clock_gettime, (int clock, void *now), (clock, now))

#undef SOS_REPLACE
#undef SOS_WEAK

#ifdef __cplusplus
}
#endif
