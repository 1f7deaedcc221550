/* Calls and their answers, and what a call to a low priority does to a middle one. */

#include "support/lab.h"

/* Set by the host. */
uint64_t calls, cost;
uint64_t middle_waited;

static sos_cap_t start_server(unsigned priority, bool passive) {
  script_t *script = &lab_scripts[0];
  script->target = MUST(sos_kit_endpoint(&lab_kit, WORK_PROTOCOL));
  lab_thread(act_server, (void *)script,
             (sos_thread_options_t){.priority = priority, .passive = passive});
  /* It is waiting for the next call once it has answered this one. */
  MUST(work_run(script->target, NULL, NULL));
  lab_sleep(100 * SOS_MICROSECOND);
  return script->target;
}

void ping_pong(void) {
  sos_cap_t server = start_server(221, true);
  lab_mark();
  for (uint64_t call = 0; call < calls; call++) MUST(work_run(server, NULL, NULL));
  lab_mark();
}

static volatile uint64_t called_at;

static void middle(void *unused) {
  (void)unused;
  middle_waited = sos_now() - called_at;
}

void call_down(void) {
  sos_cap_t server = start_server(10, false);
  sos_thread_t *ready = lab_thread(middle, NULL, (sos_thread_options_t){.priority = 20});
  called_at = sos_now();
  MUST(work_run(server, &(work_run_request_t){cost}, NULL));
  MUST(sos_thread_join(ready));
}
