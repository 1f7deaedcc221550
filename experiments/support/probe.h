/* Measures interrupt latency: a thread at the highest priority asks for timer interrupts at random
 * times, and notes how long after each it runs. It needs a lab that owns the timer. */
#pragma once

#include "lab.h"

/* Only interrupts that come due while `probing` is set count. */
static volatile bool probing;
uint64_t worst_latency, samples;

static void probe(void *unused) {
  (void)unused;
  for (;;) {
    uint64_t time = sos_now() + 2000 + lab_random(4000);
    lab_await_interrupt(time);
    uint64_t latency = sos_now() - time;
    if (!probing) continue;
    samples++;
    if (latency > worst_latency) worst_latency = latency;
  }
}

static sos_thread_t *start_probe(void) {
  return lab_thread(probe, NULL, (sos_thread_options_t){.priority = 225});
}
