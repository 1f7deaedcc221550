/* The visit list of <sos/lists.h>: a stack without gaps, under a group lock.
 *
 * Each group works in phases, and a member leaves once its own work is done:
 *
 *   1. Adders push their items. Visitors take slots, from the top down.
 *   2. Removers empty their items' slots, and lower the top by one each.
 *   3. Removers list the holes that are below the new top. A new visit starts at that top.
 *   4. Removers move the items that are left above the top into those holes.
 *
 * Items only ever move down, so a visit that goes downwards misses none. */

#include "atomics.h"
#include <sos/lists.h>

#define NONE UINT32_MAX
/* The place of an item that an adder has claimed, and not yet pushed. */
#define CLAIMED (NONE - 1)
/* How many slots a visitor takes at once. */
#define CHUNK 16

/* The item in each slot, the slot of each item, and the list of holes. */
static uint32_t *slots(sos_visit_list_t *list) { return (uint32_t *)(list + 1); }
static uint32_t *places(sos_visit_list_t *list) { return slots(list) + list->capacity; }
static uint32_t *holes(sos_visit_list_t *list) { return places(list) + list->capacity; }

static void place(sos_visit_list_t *list, uint32_t item, uint32_t slot) {
  slots(list)[slot] = item;
  STORE(&places(list)[item], slot);
}

sos_visit_list_t *sos_visit_list_init(void *memory, size_t capacity) {
  if (capacity == 0 || capacity > SOS_MAX_ITEMS) return NULL;
  sos_visit_list_t *list = memory;
  *list = (sos_visit_list_t){.capacity = capacity};
  for (size_t item = 0; item < capacity; item++) places(list)[item] = NONE;
  return list;
}

bool sos_visit_list_add(sos_visit_list_t *list, uint32_t item) {
  if (item >= list->capacity) return false;
  sos_group_lock(&list->lock);
  bool added = REPLACE(&places(list)[item], NONE, CLAIMED);
  if (added) place(list, item, FETCH_ADD(&list->count, 1));
  sos_group_unlock(&list->lock);
  return added;
}

/* Phases 2 to 4 of a removal. */
static void vacate(sos_visit_list_t *list, uint32_t slot) {
  slots(list)[slot] = NONE;
  uint32_t lost_slot = FETCH_ADD(&list->count, -1) - 1;
  sos_group_sync(&list->lock);

  int64_t top = LOAD(&list->count);
  if (slot < top) holes(list)[FETCH_ADD(&list->holes, 1)] = slot;
  if (LOAD(&list->unvisited) > top) STORE(&list->unvisited, top);
  uint32_t stranded = slots(list)[lost_slot];
  if (stranded == NONE) return;
  sos_group_sync(&list->lock);

  place(list, stranded, holes(list)[FETCH_ADD(&list->holes, -1) - 1]);
}

bool sos_visit_list_remove(sos_visit_list_t *list, uint32_t item) {
  if (item >= list->capacity) return false;
  sos_group_lock(&list->lock);
  sos_group_sync(&list->lock);
  uint32_t slot = EXCHANGE(&places(list)[item], NONE);
  if (slot != NONE) vacate(list, slot);
  sos_group_unlock(&list->lock);
  return slot != NONE;
}

void sos_visit_begin(sos_visit_list_t *list) {
  sos_group_lock(&list->lock);
  sos_group_sync(&list->lock);
  sos_group_sync(&list->lock);
  STORE(&list->unvisited, LOAD(&list->count));
  sos_group_unlock(&list->lock);
}

void sos_visit_help(sos_visit_list_t *list, void (*visit)(uint32_t item, void *data), void *data) {
  while (LOAD(&list->unvisited) > 0) {
    sos_group_lock(&list->lock);
    int64_t end = FETCH_ADD(&list->unvisited, -CHUNK);
    for (int64_t slot = end - 1; slot >= 0 && slot >= end - CHUNK; slot--) {
      visit(slots(list)[slot], data);
    }
    sos_group_unlock(&list->lock);
  }
}
