/* The buddy allocator of <sos/buddy.h>. Each order has a parallel set of free blocks. That alone
 * would leave three races:
 *
 * - Two buddies are freed at once, and neither finds the other. So lower and upper buddies are
 *   freed on different sides of a readers/readers lock.
 * - Many requests find no block, and each splits a larger one until none is left. So such requests
 *   pair up: the first of a pair splits, and the second waits for the other half.
 * - A request finds nothing because the free blocks are in the hands of a merge. So a request that
 *   fails tries again if any block was being freed meanwhile.
 *
 * Within this file a block's `index` counts blocks of its own order. */

#include "atomics.h"
#include <sos/buddy.h>

#define SPARE_CAPACITY 8
#define NO_BLOCK (-1)

/* The sides of `level_t.supply`. */
#define SPLITTING SOS_SIDE_X
#define REQUESTING SOS_SIDE_Y

typedef struct {
  sos_rrlock_t supply;
  int64_t unmet; /* The requests that found no block, and whose split has not ended. */
  char padding[SOS_CACHE_LINE - 16];
  sos_rrlock_t merging;
  char more_padding[SOS_CACHE_LINE - 8];
  uint64_t spares[SOS_QUEUE_BYTES(SPARE_CAPACITY) / 8]; /* Halves for the requests that wait. */
  sos_set_t free_blocks;                                /* The rest of the set follows. */
} level_t;

struct sos_buddy {
  uint64_t frees_begun, frees_ended;
  char padding[SOS_CACHE_LINE - 16];
  uint64_t top_order;
  uint64_t level_offsets[SOS_BUDDY_MAX_ORDER + 1];
  uint8_t allocated[]; /* For each unit, 1 + the order of the block that begins there, or 0. */
};

_Static_assert(sizeof(sos_buddy_t) + SOS_CACHE_LINE <= 1024 &&
                   sizeof(level_t) + 8 + SOS_CACHE_LINE <= 640,
               "SOS_BUDDY_BYTES is too small");

static level_t *level_of(sos_buddy_t *buddy, unsigned order) {
  return (level_t *)((char *)buddy + buddy->level_offsets[order]);
}

sos_buddy_t *sos_buddy_init(void *memory, unsigned top_order) {
  if (top_order > SOS_BUDDY_MAX_ORDER) return NULL;
  size_t units = 1ul << top_order, offset = sizeof(sos_buddy_t) + units;
  sos_buddy_t *buddy = __builtin_memset(memory, 0, offset);
  buddy->top_order = top_order;
  for (unsigned order = 0; order <= top_order; order++) {
    offset = (offset + SOS_CACHE_LINE - 1) & -SOS_CACHE_LINE;
    buddy->level_offsets[order] = offset;
    level_t *level = __builtin_memset(level_of(buddy, order), 0, sizeof *level);
    sos_queue_init(level->spares, SPARE_CAPACITY);
    sos_set_init(&level->free_blocks, units >> order);
    offset += offsetof(level_t, free_blocks) + SOS_SET_BYTES(units >> order);
  }
  sos_set_add(&level_of(buddy, top_order)->free_blocks, 0);
  return buddy;
}

static int obtain(sos_buddy_t *buddy, unsigned order);

/* Gets a larger block and returns its lower half. The upper half goes to a waiting request if there
 * is one, which hears of a failure in the same way. */
static int split(sos_buddy_t *buddy, unsigned order) {
  level_t *level = level_of(buddy, order);
  int larger = obtain(buddy, order + 1);
  int upper = larger == NO_BLOCK ? NO_BLOCK : 2 * larger + 1;
  sos_side_lock(&level->supply, SPLITTING);
  bool awaited = FETCH_ADD(&level->unmet, -2) > 1;
  if (!awaited) FETCH_ADD(&level->unmet, 1);
  if (!awaited && upper != NO_BLOCK) sos_set_add(&level->free_blocks, upper);
  sos_side_unlock(&level->supply, SPLITTING);
  while (awaited && !sos_queue_put((sos_queue_t *)level->spares, upper)) continue;
  return larger == NO_BLOCK ? NO_BLOCK : 2 * larger;
}

/* Returns the index of a block of that order. */
static int obtain(sos_buddy_t *buddy, unsigned order) {
  level_t *level = level_of(buddy, order);
  uint32_t index;
  if (order == buddy->top_order) {
    return sos_set_take(&level->free_blocks, &index) ? (int)index : NO_BLOCK;
  }
  for (;;) {
    sos_side_lock(&level->supply, REQUESTING);
    bool found = sos_set_take(&level->free_blocks, &index);
    bool first_of_pair = !found && FETCH_ADD(&level->unmet, 1) % 2 == 0;
    sos_side_unlock(&level->supply, REQUESTING);
    if (found) return index;
    if (first_of_pair) return split(buddy, order);
    uint64_t spare;
    while (!sos_queue_get((sos_queue_t *)level->spares, &spare)) continue;
    /* The partner may have failed before this request began, so its failure proves nothing. */
    if ((int)spare != NO_BLOCK) return spare;
  }
}

int sos_buddy_allocate(sos_buddy_t *buddy, unsigned order) {
  if (order > buddy->top_order) return -ENOMEM;
  int index = obtain(buddy, order);
  /* Only a failure reads these counts, since every free writes their cache line. */
  while (index == NO_BLOCK) {
    uint64_t ended = LOAD(&buddy->frees_ended);
    index = obtain(buddy, order);
    if (index == NO_BLOCK && LOAD(&buddy->frees_begun) == ended) return -ENOMEM;
  }
  STORE(&buddy->allocated[index << order], order + 1);
  return index << order;
}

/* Takes the block's buddy out of the free set or, if that is not there, puts the block in. */
static bool merge(level_t *level, uint32_t index) {
  sos_side_t side = index % 2 == 0 ? SOS_SIDE_X : SOS_SIDE_Y;
  sos_side_lock(&level->merging, side);
  bool merged = sos_set_remove(&level->free_blocks, index ^ 1);
  if (!merged) sos_set_add(&level->free_blocks, index);
  sos_side_unlock(&level->merging, side);
  return merged;
}

int sos_buddy_free(sos_buddy_t *buddy, int block) {
  if (block < 0 || block >> buddy->top_order > 0) return -EINVAL;
  int order = EXCHANGE(&buddy->allocated[block], 0) - 1;
  if (order < 0) return -EINVAL;
  FETCH_ADD(&buddy->frees_begun, 1);
  /* The largest block has no buddy, so this ends there at the latest. */
  while (merge(level_of(buddy, order), block >> order)) order++;
  FETCH_ADD(&buddy->frees_ended, 1);
  return 0;
}
