/* A controller resumes many threads, suspends them all before any has run, and then makes the
 * kernel look for something to run. */

#include "support/crowd.h"

/* Set by the host. */
uint64_t threads, rounds;

static sos_cap_t wake_controller;

static void idle(void *unused) {
  (void)unused;
  for (;;) MUST(sos_signal(wake_controller));
}

void run(void) {
  wake_controller = new_notification();
  for (uint64_t at = 0; at < threads; at++) join_crowd(at, 0, end_at_once);
  lab_thread(idle, NULL, (sos_thread_options_t){.priority = 1});
  lab_mark();
  for (uint64_t round = 0; round < rounds; round++) {
    for (uint64_t at = 0; at < threads; at++) MUST(sos_thread_resume(crowd[at].cap, NULL, NULL));
    for (uint64_t at = 0; at < threads; at++) MUST(sos_thread_suspend(crowd[at].cap, NULL, NULL));
    MUST(sos_wait(wake_controller, NULL));
  }
  lab_mark();
}
