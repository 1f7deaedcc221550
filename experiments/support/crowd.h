/* More threads than `lab_thread` has, each with a priority of its own. */
#pragma once

#include "lab.h"

#define MAX_CROWD 200
/* Above the priorities that are left for the experiment's own threads. */
#define CROWD_PRIORITY 10

static sos_thread_t crowd[MAX_CROWD];

/* Fills `order` with the numbers below `count`. */
static inline void shuffle(uint64_t *order, uint64_t count) {
  for (uint64_t at = 0; at < count; at++) {
    uint64_t other = lab_random(at + 1);
    order[at] = order[other];
    order[other] = at;
  }
}

/* `entry` is given `index`. */
static inline void join_crowd(uint64_t index, uint64_t rank, void (*entry)(void *)) {
  sos_thread_options_t options = {.priority = CROWD_PRIORITY + rank};
  MUST(sos_thread_create(&crowd[index], &lab_kit, options));
  MUST(sos_thread_start(&crowd[index], entry, (void *)index));
}

static inline sos_cap_t new_notification(void) {
  return MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION));
}

/* A plain send, which waits for a receiver and for no answer. */
static inline void send_work(sos_cap_t endpoint) {
  work_run_put_request(&(work_run_request_t){0});
  MUST(sos_send(endpoint));
}

static inline void end_at_once(void *unused) { (void)unused; }

/* Returns once every other thread has blocked. */
static inline void let_others_block(void) {
  MUST(sos_thread_join(lab_thread(end_at_once, NULL, (sos_thread_options_t){0})));
}
