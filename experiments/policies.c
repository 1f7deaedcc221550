/* The scene of policies_trial.ts, with the timeout handler of C. */

#include "support/lab.h"
#include <sos/timeouts.h>

/* Set by the host. Each pair is the greedy client's and then the modest one's. */
uint64_t policy, period, budget, costs[2], duration;
uint64_t served[2], failed[2], final_budget, alive;

void run(void) {
  static sos_timeouts_t handler;
  static sos_context_t reserve;
  static sos_policy_t policies[] = {
      {.apply = sos_policy_rollback},
      {.apply = sos_policy_emergency, .reserve = &reserve},
      {.apply = sos_policy_extend, .otherwise = sos_policy_rollback},
      {.apply = sos_policy_kill},
  };
  policies[2].step = budget;
  policies[2].limit = 3 * budget;
  MUST(sos_context_create(&reserve, &lab_kit,
                          (sos_terms_t){.budget = period / 2, .period = period}));
  MUST(sos_timeouts_start(&handler, &lab_kit, 30));

  script_t *script = &lab_scripts[2];
  script->target = MUST(sos_kit_endpoint(&lab_kit, WORK_PROTOCOL));
  sos_thread_options_t passive = {.priority = 20, .passive = true, .name = "server"};
  sos_thread_t *server = lab_thread(act_server, (void *)script, passive), *clients[2];
  MUST(sos_timeouts_watch(&handler, server, &policies[policy]));
  for (unsigned at = 0; at < 2; at++) {
    lab_scripts[at].target = script->target;
    lab_scripts[at].cost = costs[at];
    sos_terms_t terms = {.budget = at == 0 ? budget : period, .period = period};
    sos_thread_options_t options = {.priority = 11 - at, .terms = terms};
    clients[at] = lab_thread(act_client, (void *)&lab_scripts[at], options);
  }
  lab_sleep(duration);

  for (unsigned at = 0; at < 2; at++) {
    served[at] = lab_scripts[at].count;
    failed[at] = lab_scripts[at].misses;
  }
  final_budget = clients[0]->context->terms.budget;
  alive = !clients[0]->killed;
}
