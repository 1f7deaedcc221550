/* Pairs of threads on cores 1 and 2 that work in short stretches, with or without a barrier after
 * each. */

#include "support/lab.h"
#include <sos/gang.h>
#include <sos/sync.h>

#define STRETCH (4 * SOS_MICROSECOND)

/* Set by the host. */
uint64_t barriers, slice, offset, turns, ganged;
/* The stretches that the first pair did. */
uint64_t done;

static struct pair {
  sos_barrier_t barrier;
  uint64_t stretches;
} pairs[2] = {{.barrier.parties = 2}, {.barrier.parties = 2}};

static void member(void *argument) {
  for (struct pair *pair = argument;; __atomic_fetch_add(&pair->stretches, 1, __ATOMIC_RELAXED)) {
    lab_work(STRETCH);
    if (barriers) sos_barrier_wait(&pair->barrier);
  }
}

static sos_thread_t *start_member(unsigned pair, unsigned core) {
  sos_thread_options_t options = {.priority = 10, .terms = {.budget = slice, .core = core}};
  return lab_thread(member, &pairs[pair], options);
}

static void measure(void) {
  lab_sleep(2 * slice);
  uint64_t before = pairs[0].stretches;
  lab_sleep(2 * slice * turns);
  done = pairs[0].stretches - before;
}

/* The pair with the cores to itself. */
void alone(void) {
  start_member(0, 1);
  start_member(0, 2);
  measure();
}

/* A hog takes every other slice of each core, `offset` later on the second. */
void between_hogs(void) {
  start_member(0, 1);
  start_member(0, 2);
  uint64_t first = sos_now() + 100 * SOS_MICROSECOND;
  for (unsigned core = 1; core <= 2; core++) {
    lab_scripts[core] = (script_t){.start = first + (core - 1) * offset, .period = 2 * slice,
                                   .cost = slice, .target = lab_kit.caps.timer};
    lab_thread(act_periodic, (void *)&lab_scripts[core],
               (sos_thread_options_t){.priority = 20, .terms.core = core});
  }
  measure();
}

/* Two pairs share the cores. They come in opposite orders, so plain time slices are out of step. */
void two_pairs(void) {
  static sos_gangs_t scheduler;
  static sos_gang_t gangs[2];
  sos_thread_t *members[2][2];
  for (unsigned turn = 0; turn < 2; turn++) {
    members[turn][0] = start_member(turn, 1);
    members[!turn][1] = start_member(!turn, 2);
  }
  if (ganged) MUST(sos_gangs_start(&scheduler, &lab_kit, 10, slice));
  for (unsigned at = 0; ganged && at < 2; at++) {
    MUST(sos_gangs_add(&scheduler, &gangs[at], members[at], 2));
  }
  measure();
}
