/* What the C tests share. A program runs the cases that its arguments name, each with a fresh kit,
 * and prints the name of each that passes. */
#pragma once

#include <assert.h>
#include <sos/threads.h>
#include <stdio.h>
#include <string.h>

#define MS SOS_MILLISECOND
#define OK(call) assert((call) >= 0)

static sos_kit_t kit;

static inline void rest(uint64_t time) { OK(sos_sleep_until(&kit, sos_now() + time)); }

static inline void work(uint64_t time) {
  for (uint64_t turns = time / 2; turns > 0; turns--) __asm__("");
}

static inline void spin(void *starts) {
  if (starts) ++*(int *)starts;
  for (;;) __asm__("");
}

static inline uint64_t milliseconds_used(const sos_context_t *context) {
  sos_context_status_reply_t status;
  OK(sos_context_status(context->cap, NULL, &status));
  return (status.total + MS / 2) / MS;
}

typedef struct {
  const char *name;
  void (*run)(void);
} case_t;

static void run_case(const case_t *cases, const char *name) {
  while (cases->name && strcmp(cases->name, name) != 0) cases++;
  assert(cases->name);
  OK(sos_kit_open(&kit, 32));
  cases->run();
  OK(sos_kit_close(&kit));
  puts(name);
  fflush(stdout);
}

#define CASE(name) {#name, name}
#define CASES(...) \
  int main(int argc, char **argv) { \
    static const case_t cases[] = {__VA_ARGS__, {NULL, NULL}}; \
    for (int arg = 1; arg < argc; arg++) run_case(cases, argv[arg]); \
  }
