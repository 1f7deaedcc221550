/* The scene of edf_trial.ts, with the EDF scheduler of C. */

#include "support/lab.h"
#include <sos/edf.h>

#define TASKS 3

/* Set by the host. */
uint64_t periods[TASKS], costs[TASKS], duration;
uint64_t jobs[TASKS], misses[TASKS];

void run(void) {
  static sos_edf_t edf;
  static sos_edf_task_t tasks[TASKS];
  uint64_t start = sos_now() + SOS_MILLISECOND;
  MUST(sos_edf_start(&edf, &lab_kit, 10));
  for (unsigned at = 0; at < TASKS; at++) {
    sos_thread_t *thread = lab_thread(act_edf, (void *)&lab_scripts[at], (sos_thread_options_t){0});
    MUST(sos_edf_add(&edf, &tasks[at], thread,
                     (sos_timing_t){.period = periods[at], .start = start}));
    lab_scripts[at] = (script_t){.cost = costs[at], .target = tasks[at].endpoint};
  }
  MUST(sos_sleep_until(&lab_kit, start + duration));
  for (unsigned at = 0; at < TASKS; at++) {
    jobs[at] = lab_scripts[at].count;
    misses[at] = lab_scripts[at].misses;
  }
}
