/* A buddy allocator that many cores can use at once. docs/parallel.md is the manual.
 *
 * It hands out blocks of 2^order units, each aligned to its size, and names a block by the number
 * of its first unit. What a unit is, and where the units are, is the caller's business. It holds no
 * pointers, so processes may share it, and it waits by spinning. */
#pragma once

#include <sos/lists.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SOS_BUDDY_MAX_ORDER 24

typedef struct sos_buddy sos_buddy_t;

#define SOS_BUDDY_BYTES(order) (1024 + 640 * ((size_t)(order) + 1) + ((size_t)35 << (order)))

/* Makes SOS_BUDDY_BYTES(order) of memory, aligned to 8, an allocator of 2^order free units. NULL
 * for an order above SOS_BUDDY_MAX_ORDER. */
sos_buddy_t *sos_buddy_init(void *memory, unsigned order);
/* Returns a block, or -ENOMEM. */
int sos_buddy_allocate(sos_buddy_t *buddy, unsigned order);
/* -EINVAL if no allocated block begins there. */
int sos_buddy_free(sos_buddy_t *buddy, int block);

#ifdef __cplusplus
}
#endif
