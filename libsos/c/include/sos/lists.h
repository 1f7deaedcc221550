/* Collections that many cores can change at once. docs/parallel.md is the manual.
 *
 * Each holds numbers below its capacity, such as indices into an array of the caller's. They hold
 * no pointers, so processes may share them, and they wait by spinning.
 *
 * An `_init` function makes an empty collection in so many `_BYTES` of memory. That must be aligned
 * to 8, and is fastest if aligned to a cache line. It returns NULL unless the capacity is from 1 to
 * SOS_MAX_ITEMS. The functions that return a bool return false for a number out of range. */
#pragma once

#include <sos/sync.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SOS_MAX_ITEMS (1 << 30)
#define SOS_CACHE_LINE 64

/* A set, from which one can take any member. */
typedef struct {
  sos_queue_t queue;
  /* The queue's cells follow, and then a byte for each number. */
} sos_set_t;

#define SOS_SET_BYTES(capacity) (SOS_QUEUE_BYTES(capacity) + ((size_t)(capacity) + 7) / 8 * 8)

sos_set_t *sos_set_init(void *memory, size_t capacity);
/* False if it was a member already. */
bool sos_set_add(sos_set_t *set, uint32_t item);
/* False if it was no member. */
bool sos_set_remove(sos_set_t *set, uint32_t item);
bool sos_set_contains(sos_set_t *set, uint32_t item);
/* Removes some member. False if there is none, not counting those that are still being added. */
bool sos_set_take(sos_set_t *set, uint32_t *item);

/* A list in order of last use, as for the idle buffers of a cache. */
#define SOS_LRU_SUBLISTS 16

typedef struct {
  uint64_t capacity;
  char padding[SOS_CACHE_LINE - 8];
  int64_t clock;
  char more_padding[SOS_CACHE_LINE - 8];
  struct sos_lru_sublist {
    sos_spinlock_t lock;
    uint32_t ends[2];
    int64_t oldest_stamp;
    char padding[SOS_CACHE_LINE - 24];
  } sublists[SOS_LRU_SUBLISTS];
  /* The items' links follow. */
} sos_lru_t;

#define SOS_LRU_BYTES(capacity) (sizeof(sos_lru_t) + 16 * (size_t)(capacity))

sos_lru_t *sos_lru_init(void *memory, size_t capacity);
/* These put an item at one end of the list. If it is in the list already, they move it. */
bool sos_lru_put_newest(sos_lru_t *lru, uint32_t item);
bool sos_lru_put_oldest(sos_lru_t *lru, uint32_t item);
/* False if it was not in the list. */
bool sos_lru_remove(sos_lru_t *lru, uint32_t item);
/* Removes the oldest item or, if others are changing the list, one of the oldest. False if the
 * list is empty. */
bool sos_lru_take_oldest(sos_lru_t *lru, uint32_t *item);

/* A visit list: a collection whose members several threads can go through together. */
typedef struct {
  sos_group_lock_t lock;
  int64_t capacity, count, unvisited, holes;
  /* Three arrays of words follow. */
} sos_visit_list_t;

#define SOS_VISIT_LIST_BYTES(capacity) (sizeof(sos_visit_list_t) + 12 * (size_t)(capacity))

sos_visit_list_t *sos_visit_list_init(void *memory, size_t capacity);
/* False if it was a member already. */
bool sos_visit_list_add(sos_visit_list_t *list, uint32_t item);
/* False if it was no member. Once this returns, nobody is visiting the item. */
bool sos_visit_list_remove(sos_visit_list_t *list, uint32_t item);
/* Begins a visit, or begins the present one again. */
void sos_visit_begin(sos_visit_list_t *list);
/* Calls `visit` for members, until all have been handed out to this caller or another. An item that
 * is a member throughout is visited once, or perhaps more often if others are removed meanwhile.
 * `visit` must not use the list. */
void sos_visit_help(sos_visit_list_t *list, void (*visit)(uint32_t item, void *data), void *data);

#ifdef __cplusplus
}
#endif
