/* A controller resumes many threads, suspends them all before any has run, and then makes the
 * kernel look for something to run, while the probe measures interrupt latency. */

#include "support/probe.h"

#define MAX_THREADS 250

/* Set by the host. */
uint64_t threads, rounds;

static sos_thread_t crowd[MAX_THREADS];
static sos_cap_t wake_controller;

static void control(void *unused) {
  (void)unused;
  for (uint64_t round = 0; round < rounds; round++) {
    for (uint64_t at = 0; at < threads; at++) MUST(sos_thread_resume(crowd[at].cap, NULL, NULL));
    for (uint64_t at = 0; at < threads; at++) MUST(sos_thread_suspend(crowd[at].cap, NULL, NULL));
    lab_work(lab_random(6000));
    MUST(sos_wait(wake_controller, NULL));
  }
}

static void idle(void *unused) {
  (void)unused;
  for (;;) MUST(sos_signal(wake_controller));
}

void run(void) {
  wake_controller = MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION));
  for (uint64_t at = 0; at < threads; at++) {
    MUST(sos_thread_create(&crowd[at], &lab_kit, (sos_thread_options_t){.priority = 20}));
    MUST(sos_thread_start(&crowd[at], act_spin, (void *)lab_scripts));
  }
  lab_thread(idle, NULL, (sos_thread_options_t){.priority = 10});
  sos_thread_t *controller = lab_thread(control, NULL, (sos_thread_options_t){.priority = 30});
  start_probe();
  probing = true;
  MUST(sos_thread_join(controller));
}
