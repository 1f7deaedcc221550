/* Each thread of a chain waits to send to the one below it, and then receives from the one above.
 * So one receive at the bottom sets them all off, while the probe measures interrupt latency. */

#include "support/crowd.h"
#include "support/probe.h"

/* Set by the host. */
uint64_t threads, rounds;

static sos_cap_t below[MAX_CROWD];

static void pass(void *argument) {
  for (uint64_t index = (uint64_t)argument;;) {
    send_work(below[index]);
    if (index + 1 < threads) MUST(sos_receive(below[index + 1], 0));
  }
}

static void release(void *unused) {
  (void)unused;
  probing = true;
  lab_mark();
  for (uint64_t round = 0; round < rounds; round++) {
    lab_work(lab_random(6000));
    MUST(sos_receive(below[0], 0));
  }
  lab_mark();
  probing = false;
}

void run(void) {
  for (uint64_t at = 0; at < threads; at++) {
    below[at] = MUST(sos_kit_endpoint(&lab_kit, WORK_PROTOCOL));
    join_crowd(at, at, pass);
  }
  start_probe();
  MUST(sos_thread_join(lab_thread(release, NULL, (sos_thread_options_t){.priority = 1})));
}
