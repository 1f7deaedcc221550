/* The scene of criticality_trial.ts with the criticality switch of C, and that switch's cost. */

#include "support/lab.h"
#include <sos/criticality.h>

#define TASKS 3
#define LEVELS 3

/* Set by the host. A task's criticality is its index. */
uint64_t priorities[TASKS], periods[TASKS], costs[LEVELS][TASKS], stage_length, band;
/* The counts at the end of each stage. */
uint64_t jobs[LEVELS][TASKS], misses[LEVELS][TASKS];

void run(void) {
  static sos_critical_t members[TASKS];
  uint64_t start = sos_now() + SOS_MILLISECOND;
  for (unsigned task = 0; task < TASKS; task++) {
    script_t *script = &lab_scripts[task];
    *script = (script_t){.start = start, .period = periods[task], .target = lab_kit.caps.timer};
    sos_thread_options_t options = {.priority = priorities[task]};
    members[task].thread = lab_thread(act_periodic, (void *)script, options);
    members[task].criticality = task;
    members[task].priority = priorities[task];
  }
  for (unsigned level = 0; level < LEVELS; level++) {
    for (unsigned task = 0; task < TASKS; task++) lab_scripts[task].cost = costs[level][task];
    MUST(sos_criticality_switch(members, TASKS, band, level));
    MUST(sos_sleep_until(&lab_kit, start + (level + 1) * stage_length));
    for (unsigned task = 0; task < TASKS; task++) {
      jobs[level][task] = lab_scripts[task].count;
      misses[level][task] = lab_scripts[task].misses;
    }
  }
}

uint64_t threads;

void raise_all(void) {
  static sos_critical_t members[64];
  for (unsigned at = 0; at < threads; at++) {
    members[at].thread =
        lab_thread(act_spin, (void *)lab_scripts, (sos_thread_options_t){.priority = 1});
    members[at].criticality = members[at].priority = 1;
  }
  lab_mark();
  MUST(sos_criticality_switch(members, threads, 1, 1));
  lab_mark();
}
