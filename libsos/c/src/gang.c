/* The gang scheduler: <sos/gang.h>. */

#include "internal.h"
#include <sos/gang.h>

static bool is_alive(const sos_gang_t *gang) {
  for (unsigned at = 0; at < gang->count; at++) {
    if (!gang->members[at]->killed) return true;
  }
  return false;
}

static void set_priority(sos_gang_t *gang, unsigned priority) {
  for (unsigned at = 0; at < gang->count; at++) {
    if (!gang->members[at]->killed) sos_thread_set_priority(gang->members[at], priority);
  }
}

/* The list as a ring. */
static sos_gang_t *after(sos_gangs_t *scheduler, sos_gang_t *gang) {
  return gang && gang->next ? gang->next : __atomic_load_n(&scheduler->gangs, __ATOMIC_ACQUIRE);
}

/* Returns the gang that goes first in the next slice: the first that had to be left out. */
static sos_gang_t *fill_cores(sos_gangs_t *scheduler, sos_gang_t *first) {
  sos_gang_t *gang = first, *left_out = NULL;
  unsigned taken = 0;
  do {
    if (!is_alive(gang)) continue;
    bool fits = (gang->cores & taken) == 0;
    if (fits) taken |= gang->cores;
    else if (!left_out) left_out = gang;
    set_priority(gang, scheduler->priority + fits);
  } while ((gang = after(scheduler, gang)) != first);
  return left_out ? left_out : first;
}

static void run(void *argument) {
  sos_gangs_t *scheduler = argument;
  for (sos_gang_t *first = NULL;;) {
    uint64_t end = sos_now() + scheduler->slice;
    if (!first) first = after(scheduler, NULL);
    if (first) first = fill_cores(scheduler, first);
    int result = sos_sleep_until(scheduler->thread.kit, end);
    if (result < 0 && result != -EINTR) return;
  }
}

int sos_gangs_start(sos_gangs_t *scheduler, sos_kit_t *kit, unsigned priority, uint64_t slice) {
  if (slice == 0) return -EINVAL;
  scheduler->priority = priority;
  scheduler->slice = slice;
  scheduler->gangs = NULL;
  sos_thread_options_t options = {.priority = priority + 2, .name = "gang scheduler"};
  TRY(sos_thread_create(&scheduler->thread, kit, options));
  return sos_thread_start(&scheduler->thread, run, scheduler);
}

int sos_gangs_add(sos_gangs_t *scheduler, sos_gang_t *gang, sos_thread_t *const *members,
                  unsigned count) {
  *gang = (sos_gang_t){.next = scheduler->gangs};
  for (; gang->count < count; gang->count++) {
    unsigned core = 1u << members[gang->count]->context->terms.core;
    if (gang->cores & core) return -EINVAL;
    gang->cores |= core;
    gang->members[gang->count] = members[gang->count];
  }
  for (unsigned at = 0; at < count; at++) {
    TRY(sos_thread_set_priority(members[at], scheduler->priority));
  }
  __atomic_store_n(&scheduler->gangs, gang, __ATOMIC_RELEASE);
  return 0;
}
