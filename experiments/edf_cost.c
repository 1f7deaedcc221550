/* Tasks of random periods under the EDF scheduler of C. Each either ends its jobs itself, or never
 * does and is preempted when its budget has run out. */

#include "support/lab.h"
#include <sos/edf.h>

#define MAX_TASKS 16
#define SHORTEST_PERIOD (2 * SOS_MILLISECOND)

/* Set by the host. */
uint64_t count, preempted, duration;

static void never_end(void *argument) {
  script_t *script = argument;
  MUST(sos_edf_next(script->target, NULL, NULL));
  act_spin(argument);
}

void run(void) {
  static sos_edf_t edf;
  static sos_edf_task_t tasks[MAX_TASKS];
  uint64_t start = sos_now() + SOS_MILLISECOND;
  MUST(sos_edf_start(&edf, &lab_kit, 10));
  for (unsigned at = 0; at < count; at++) {
    uint64_t period = SHORTEST_PERIOD + lab_random(4 * SHORTEST_PERIOD), cost = period / 2 / count;
    sos_thread_t *thread = lab_thread(preempted ? never_end : act_edf, (void *)&lab_scripts[at],
                                      (sos_thread_options_t){.name = "task"});
    sos_timing_t timing = {.period = period, .start = start, .budget = preempted ? cost : 0};
    MUST(sos_edf_add(&edf, &tasks[at], thread, timing));
    lab_scripts[at] = (script_t){.cost = cost, .target = tasks[at].endpoint};
  }
  MUST(sos_sleep_until(&lab_kit, start));
  lab_mark();
  MUST(sos_sleep_until(&lab_kit, start + duration));
  lab_mark();
}
