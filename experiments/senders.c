/* Clients of random priorities all call a server, which answers only once they are all queued. */

#include "support/crowd.h"

/* Set by the host. */
uint64_t threads, rounds;
/* Calls that were received before one of a higher priority. */
uint64_t inversions;

static sos_cap_t endpoint, bells[MAX_CROWD];
static uint64_t ranks[MAX_CROWD];

static void ask(void *argument) {
  for (uint64_t index = (uint64_t)argument;;) {
    MUST(sos_wait(bells[index], NULL));
    MUST(work_run(endpoint, &(work_run_request_t){ranks[index]}, NULL));
  }
}

static void serve(void *unused) {
  static uint64_t order[MAX_CROWD];
  sos_cap_t reply = MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_REPLY));
  (void)unused;
  lab_mark();
  for (uint64_t round = 0; round < rounds; round++) {
    shuffle(order, threads);
    for (uint64_t at = 0; at < threads; at++) MUST(sos_signal(bells[order[at]]));
    for (uint64_t at = 0, previous = MAX_CROWD; at < threads; at++) {
      work_run_request_t request = {0};
      MUST(sos_receive(endpoint, reply));
      work_run_get_request(&request);
      inversions += request.nanoseconds > previous;
      previous = request.nanoseconds;
      work_run_put_reply(NULL);
      MUST(sos_reply(reply));
    }
  }
  lab_mark();
}

void run(void) {
  endpoint = MUST(sos_kit_endpoint(&lab_kit, WORK_PROTOCOL));
  for (uint64_t at = 0; at < threads; at++) {
    bells[at] = new_notification();
    join_crowd(at, ranks[at] = lab_random(MAX_CROWD), ask);
  }
  MUST(sos_thread_join(lab_thread(serve, NULL, (sos_thread_options_t){.priority = 1})));
}
