/* The set of <sos/lists.h>: a parallel queue of numbers, and a state for each number.
 *
 * A queue cannot give up an item from its middle. So a removed number stays queued, marked as
 * stale, until a taker drops it or it is added again. No number is queued twice. */

#include "atomics.h"
#include <sos/lists.h>

enum { ABSENT, MEMBER, STALE };

static uint8_t *state_of(sos_set_t *set, uint32_t item) {
  return (uint8_t *)set + SOS_QUEUE_BYTES(set->queue.capacity) + item;
}

sos_set_t *sos_set_init(void *memory, size_t capacity) {
  sos_set_t *set = (sos_set_t *)sos_queue_init(memory, capacity);
  if (set) __builtin_memset(state_of(set, 0), ABSENT, capacity);
  return set;
}

bool sos_set_add(sos_set_t *set, uint32_t item) {
  if (item >= set->queue.capacity) return false;
  uint8_t before = EXCHANGE(state_of(set, item), MEMBER);
  if (before == ABSENT) sos_queue_put(&set->queue, item);
  return before != MEMBER;
}

bool sos_set_remove(sos_set_t *set, uint32_t item) {
  return item < set->queue.capacity && REPLACE(state_of(set, item), MEMBER, STALE);
}

bool sos_set_contains(sos_set_t *set, uint32_t item) {
  return item < set->queue.capacity && LOAD(state_of(set, item)) == MEMBER;
}

bool sos_set_take(sos_set_t *set, uint32_t *item) {
  for (uint64_t next; sos_queue_get(&set->queue, &next);) {
    if (EXCHANGE(state_of(set, next), ABSENT) == STALE) continue;
    *item = next;
    return true;
  }
  return false;
}
