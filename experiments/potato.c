/* A ring of threads in shuffled order of priority passes messages on. */

#include "support/crowd.h"

/* Set by the host. */
uint64_t potatoes, hops;

static sos_cap_t ring[MAX_CROWD], done;
static uint64_t made;

static void relay(void *argument) {
  uint64_t index = (uint64_t)argument;
  for (;;) {
    MUST(sos_receive(ring[index], 0));
    if (++made == hops) MUST(sos_signal(done));
    send_work(ring[(index + 1) % MAX_CROWD]);
  }
}

void run(void) {
  static uint64_t ranks[MAX_CROWD];
  done = new_notification();
  shuffle(ranks, MAX_CROWD);
  for (uint64_t at = 0; at < MAX_CROWD; at++) {
    ring[at] = MUST(sos_kit_endpoint(&lab_kit, WORK_PROTOCOL));
    join_crowd(at, ranks[at], relay);
  }
  let_others_block();
  for (uint64_t at = 0; at < potatoes; at++) send_work(ring[at * MAX_CROWD / potatoes]);
  lab_mark();
  MUST(sos_wait(done, NULL));
  lab_mark();
}
