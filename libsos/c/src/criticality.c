/* The criticality switch: <sos/criticality.h>. */

#include "internal.h"
#include <sos/criticality.h>

static int apply(const sos_critical_t *member, unsigned band, unsigned level) {
  sos_thread_t *thread = member->thread;
  unsigned bands = member->criticality < level ? member->criticality : level;
  TRY(sos_thread_set_priority(thread, member->priority + band * bands));
  while (level > 0 && member->budgets[level] == 0) level--;
  uint64_t budget = member->budgets[level];
  if (budget == 0 || budget == thread->context->terms.budget) return 0;
  return sos_context_set_budget(thread->context, budget);
}

int sos_criticality_switch(const sos_critical_t *members, size_t count, unsigned band,
                           unsigned level) {
  unsigned lowest = SOS_MAX_PRIORITY, highest = 0;
  for (size_t index = 0; index < count; index++) {
    if (members[index].priority < lowest) lowest = members[index].priority;
    if (members[index].priority > highest) highest = members[index].priority;
  }
  if (level >= SOS_CRITICALITY_LEVELS || highest >= lowest + band) return -EINVAL;
  for (size_t index = 0; index < count; index++) {
    if (!members[index].thread->killed) TRY(apply(&members[index], band, level));
  }
  return 0;
}
