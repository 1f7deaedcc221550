/* Synchronisation between cores. docs/parallel.md is the manual.
 *
 * The structures hold no pointers, so processes may share them. All zeros is a free lock. What
 * waits by spinning is for threads that have a core each, or that cannot be preempted meanwhile. */
#pragma once

#include <sos/threads.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The two words of temporary non-preemption. Each thread needs its own. */
typedef struct {
  volatile uint32_t depth __attribute__((aligned(8))); /* The thread's. */
  volatile uint32_t state;                             /* The kernel's: SOS_PREEMPTION_... */
} sos_grace_t;

/* Lets `thread` put off, by up to `limit`, the end of its turn and a preemption by priorities up
 * to `ceiling`. The time comes out of its budget. */
int sos_grace_allow(sos_grace_t *grace, sos_thread_t *thread, uint64_t limit, unsigned ceiling);

/* The same for the calling pthread, or main thread. The ceiling is its process's priority. It
 * lasts until the thread ends, and a forked child must ask again. A `limit` of 0 ends it. */
int sos_grace_allow_self(sos_grace_t *grace, uint64_t limit);

/* These nest. */
SOS_INLINE void sos_grace_begin(sos_grace_t *grace) {
  grace->depth = grace->depth + 1;
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

/* Enters the kernel only if a preemption is waiting. Returns SOS_PREEMPTION_WANTED if one was put
 * off, and SOS_PREEMPTION_FORCED if the thread lost its core all the same. */
SOS_INLINE unsigned sos_grace_end(sos_grace_t *grace) {
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  grace->depth = grace->depth - 1;
  unsigned state = grace->depth == 0 ? grace->state : SOS_PREEMPTION_NONE;
  if (state != SOS_PREEMPTION_NONE) grace->state = SOS_PREEMPTION_NONE;
  if (state == SOS_PREEMPTION_WANTED) sos_preemption_point();
  return state;
}

typedef struct {
  uint32_t held;
} sos_spinlock_t;

/* With the caller's `grace`, which may be NULL, it keeps its core while it holds the lock. */
void sos_spin_lock(sos_spinlock_t *lock, sos_grace_t *grace);
void sos_spin_unlock(sos_spinlock_t *lock, sos_grace_t *grace);

/* A counting semaphore that enters the kernel only to sleep, or to wake a sleeper. */
typedef struct {
  int32_t value;          /* Set it before use. Below zero it counts the sleepers. */
  sos_cap_t notification; /* What they sleep on. With none, a futex: for pthreads and processes. */
  int32_t wakeups;
} sos_semaphore_t;

int sos_semaphore_wait(sos_semaphore_t *semaphore);
/* Spins for up to `spin` nanoseconds, and sleeps only if that was not enough. */
int sos_semaphore_wait_hybrid(sos_semaphore_t *semaphore, uint64_t spin);
bool sos_semaphore_try_wait(sos_semaphore_t *semaphore);
int sos_semaphore_post(sos_semaphore_t *semaphore);

/* The rest are built on fetch-and-add, and have no lock for their users to queue at. */

typedef struct {
  uint64_t parties; /* Set it before use. */
  uint64_t arrivals;
} sos_barrier_t;

/* Spins until all parties are here. It is true for the last, and may be used again at once. */
bool sos_barrier_wait(sos_barrier_t *barrier);

/* A writer that waits keeps new readers out. */
typedef struct {
  int32_t used, writers;
} sos_rwlock_t;

void sos_read_lock(sos_rwlock_t *lock);
void sos_read_unlock(sos_rwlock_t *lock);
void sos_write_lock(sos_rwlock_t *lock);
void sos_write_unlock(sos_rwlock_t *lock);

/* A readers/readers lock: any number may hold one side, but never both sides at once. One who
 * waits for X keeps new holders of Y out. */
typedef struct {
  int32_t x, y;
} sos_rrlock_t;

typedef enum { SOS_SIDE_X, SOS_SIDE_Y } sos_side_t;

void sos_side_lock(sos_rrlock_t *lock, sos_side_t side);
void sos_side_unlock(sos_rrlock_t *lock, sos_side_t side);

/* A group lock lets in all who are waiting, together. Others wait until all those have left. */
typedef struct {
  uint64_t tickets;
  uint64_t leader, admitted; /* The group's tickets are from `leader` to below `admitted`. */
  uint64_t state;
} sos_group_lock_t;

/* Returns the caller's index in its group, from 0. */
unsigned sos_group_lock(sos_group_lock_t *lock);
/* Waits until every member has called this too, or has left. Returns a new index among those who
 * are still there. */
unsigned sos_group_sync(sos_group_lock_t *lock);
/* The members that have not left yet. */
unsigned sos_group_size(sos_group_lock_t *lock);
void sos_group_unlock(sos_group_lock_t *lock);

/* A bounded first-in first-out queue of words, for any number of producers and consumers. */
typedef struct {
  uint64_t capacity, puts, gets;
  int32_t room, items;
  /* The cells follow. */
} sos_queue_t;

#define SOS_QUEUE_BYTES(capacity) (sizeof(sos_queue_t) + 16 * (size_t)(capacity))

/* Makes SOS_QUEUE_BYTES(capacity) of memory, aligned to 8, an empty queue. NULL for a capacity
 * that is not from 1 to 2^30. */
sos_queue_t *sos_queue_init(void *memory, size_t capacity);
/* False if it is full, or empty. */
bool sos_queue_put(sos_queue_t *queue, uint64_t item);
bool sos_queue_get(sos_queue_t *queue, uint64_t *item);

/* Forks `count` processes, or none at all. It returns 1 to `count` in the children, which start
 * together, and 0 in the parent, whose `pids` (unless NULL) then holds their ids in that order.
 * It needs the C library. <sos/family.h> has the same with options. */
int sos_spawn(unsigned count, int *pids);

#ifdef __cplusplus
}
#endif
