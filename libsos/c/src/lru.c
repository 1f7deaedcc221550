/* The LRU list of <sos/lists.h>: doubly linked sublists, each with a lock of its own.
 *
 * An item always goes to the same sublist, so putting and removing, which are the common
 * operations, take one lock of many. A put stamps the item from a shared counter. Each sublist
 * shows the stamp of its oldest item, and a taker compares those. */

#include "atomics.h"
#include <sos/lists.h>

#define NONE UINT32_MAX
/* The stamp that an empty sublist shows. */
#define EMPTY INT64_MAX
#define UNLISTED 0

/* The ends of a sublist, and the directions towards them. */
enum { OLD, NEW };

typedef struct sos_lru_sublist sublist_t;

typedef struct {
  uint32_t towards[2];
  int64_t stamp;
} link_t;

static link_t *link_of(sos_lru_t *lru, uint32_t item) { return (link_t *)(lru + 1) + item; }

/* The items whose links share a cache line share a lock too. */
static sublist_t *sublist_of(sos_lru_t *lru, uint32_t item) {
  return &lru->sublists[item / (SOS_CACHE_LINE / sizeof(link_t)) % SOS_LRU_SUBLISTS];
}

sos_lru_t *sos_lru_init(void *memory, size_t capacity) {
  if (capacity == 0 || capacity > SOS_MAX_ITEMS) return NULL;
  sos_lru_t *lru = __builtin_memset(memory, 0, SOS_LRU_BYTES(capacity));
  lru->capacity = capacity;
  lru->clock = 1;
  for (int at = 0; at < SOS_LRU_SUBLISTS; at++) {
    lru->sublists[at] = (sublist_t){.ends = {NONE, NONE}, .oldest_stamp = EMPTY};
  }
  return lru;
}

static void show_oldest(sos_lru_t *lru, sublist_t *sublist) {
  uint32_t oldest = sublist->ends[OLD];
  STORE(&sublist->oldest_stamp, oldest == NONE ? EMPTY : link_of(lru, oldest)->stamp);
}

static bool unlink_item(sos_lru_t *lru, sublist_t *sublist, uint32_t item) {
  link_t *link = link_of(lru, item);
  if (link->stamp == UNLISTED) return false;
  for (int end = OLD; end <= NEW; end++) {
    uint32_t neighbour = link->towards[end];
    if (neighbour == NONE) sublist->ends[end] = link->towards[!end];
    else link_of(lru, neighbour)->towards[!end] = link->towards[!end];
  }
  link->stamp = UNLISTED;
  if (link->towards[OLD] == NONE) show_oldest(lru, sublist);
  return true;
}

static bool put(sos_lru_t *lru, uint32_t item, int end) {
  if (item >= lru->capacity) return false;
  sublist_t *sublist = sublist_of(lru, item);
  link_t *link = link_of(lru, item);
  sos_spin_lock(&sublist->lock, NULL);
  unlink_item(lru, sublist, item);
  int64_t time = FETCH_ADD(&lru->clock, 1);
  link->stamp = end == NEW ? time : -time;
  uint32_t neighbour = sublist->ends[end];
  link->towards[end] = NONE;
  link->towards[!end] = neighbour;
  if (neighbour == NONE) sublist->ends[!end] = item;
  else link_of(lru, neighbour)->towards[end] = item;
  sublist->ends[end] = item;
  if (link->towards[OLD] == NONE) show_oldest(lru, sublist);
  sos_spin_unlock(&sublist->lock, NULL);
  return true;
}

bool sos_lru_put_newest(sos_lru_t *lru, uint32_t item) { return put(lru, item, NEW); }
bool sos_lru_put_oldest(sos_lru_t *lru, uint32_t item) { return put(lru, item, OLD); }

bool sos_lru_remove(sos_lru_t *lru, uint32_t item) {
  if (item >= lru->capacity) return false;
  sublist_t *sublist = sublist_of(lru, item);
  sos_spin_lock(&sublist->lock, NULL);
  bool removed = unlink_item(lru, sublist, item);
  sos_spin_unlock(&sublist->lock, NULL);
  return removed;
}

/* NULL if each sublist was empty when it was looked at. */
static sublist_t *oldest_sublist(sos_lru_t *lru) {
  sublist_t *best = NULL;
  int64_t least = EMPTY;
  for (int at = 0; at < SOS_LRU_SUBLISTS; at++) {
    int64_t stamp = LOAD(&lru->sublists[at].oldest_stamp);
    if (stamp >= least) continue;
    least = stamp;
    best = &lru->sublists[at];
  }
  return best;
}

/* A scan without the locks can miss every item of a list that was never empty. */
static bool is_empty(sos_lru_t *lru) {
  for (int at = 0; at < SOS_LRU_SUBLISTS; at++) sos_spin_lock(&lru->sublists[at].lock, NULL);
  bool empty = oldest_sublist(lru) == NULL;
  for (int at = 0; at < SOS_LRU_SUBLISTS; at++) sos_spin_unlock(&lru->sublists[at].lock, NULL);
  return empty;
}

bool sos_lru_take_oldest(sos_lru_t *lru, uint32_t *item) {
  for (;;) {
    sublist_t *sublist = oldest_sublist(lru);
    if (!sublist) {
      if (is_empty(lru)) return false;
      continue;
    }
    sos_spin_lock(&sublist->lock, NULL);
    uint32_t oldest = sublist->ends[OLD];
    if (oldest != NONE) unlink_item(lru, sublist, *item = oldest);
    sos_spin_unlock(&sublist->lock, NULL);
    if (oldest != NONE) return true;
  }
}
