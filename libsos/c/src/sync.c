/* Locks, semaphores, barriers and queues: <sos/sync.h>. */

#include "atomics.h"
#include "internal.h"
#include <sos/sync.h>

enum { FUTEX_WAIT, FUTEX_WAKE };
/* What a writer takes of a lock, where a reader takes 1. */
#define WHOLE_LOCK (1 << 20)

/* Takes 1 from a count that stays positive or zero. Looking first keeps those who fail, and briefly
 * take it below zero, from starving one who should succeed. Such a dip can hide a new unit from
 * everybody else, so whoever caused it looks again. */
static bool take(int32_t *count) {
  for (; LOAD(count) > 0; FETCH_ADD(count, 1)) {
    if (FETCH_ADD(count, -1) > 0) return true;
  }
  return false;
}

/* As `take`, where a passing dip below zero would mean something. */
static bool take_exactly(int32_t *count) {
  for (int32_t seen; (seen = LOAD(count)) > 0;) {
    if (REPLACE(count, seen, seen - 1)) return true;
  }
  return false;
}

int sos_grace_allow(sos_grace_t *grace, sos_thread_t *thread, uint64_t limit, unsigned ceiling) {
  grace->depth = grace->state = 0;
  sos_thread_set_preemption_words_request_t request = {thread->kit->caps.authority,
                                                       (uintptr_t)grace, limit, ceiling};
  return sos_thread_set_preemption_words(thread->cap, &request, NULL);
}

int sos_grace_allow_self(sos_grace_t *grace, uint64_t limit) {
  /* The process manager would take a kit's thread for the one that opened the kit. */
  if (assigned_buffer()) return -EINVAL;
  grace->depth = grace->state = 0;
  uint64_t request[] = {(uintptr_t)grace, limit};
  return sos_linux(SOS_LINUX_PRCTL, PR_SOS_GRACE, (long)request, 0);
}

void sos_spin_lock(sos_spinlock_t *lock, sos_grace_t *grace) {
  for (;;) {
    /* Waiting is no reason to keep the core. */
    while (LOAD(&lock->held)) continue;
    if (grace) sos_grace_begin(grace);
    if (!__atomic_exchange_n(&lock->held, 1, __ATOMIC_ACQUIRE)) return;
    if (grace) sos_grace_end(grace);
  }
}

void sos_spin_unlock(sos_spinlock_t *lock, sos_grace_t *grace) {
  STORE(&lock->held, 0);
  if (grace) sos_grace_end(grace);
}

static int wake_one(sos_semaphore_t *semaphore) {
  if (semaphore->notification) return sos_signal(semaphore->notification);
  TRY(sos_linux(SOS_LINUX_FUTEX, (long)&semaphore->wakeups, FUTEX_WAKE, 1));
  return 0;
}

int sos_semaphore_wait(sos_semaphore_t *semaphore) {
  if (FETCH_ADD(&semaphore->value, -1) > 0) return 0;
  while (!take_exactly(&semaphore->wakeups)) {
    long result = semaphore->notification
                      ? sos_wait(semaphore->notification, NULL)
                      : sos_linux(SOS_LINUX_FUTEX, (long)&semaphore->wakeups, FUTEX_WAIT, 0);
    if (result < 0 && result != -EAGAIN && result != -EINTR) return result;
  }
  /* Signals that nobody was yet waiting for have become one, so it is passed on. */
  return semaphore->notification && LOAD(&semaphore->wakeups) > 0 ? wake_one(semaphore) : 0;
}

bool sos_semaphore_try_wait(sos_semaphore_t *semaphore) { return take_exactly(&semaphore->value); }

int sos_semaphore_wait_hybrid(sos_semaphore_t *semaphore, uint64_t spin) {
  for (uint64_t start = sos_now(); sos_now() - start < spin;) {
    if (take_exactly(&semaphore->value)) return 0;
  }
  return sos_semaphore_wait(semaphore);
}

int sos_semaphore_post(sos_semaphore_t *semaphore) {
  if (FETCH_ADD(&semaphore->value, 1) >= 0) return 0;
  FETCH_ADD(&semaphore->wakeups, 1);
  return wake_one(semaphore);
}

bool sos_barrier_wait(sos_barrier_t *barrier) {
  /* The count never starts again, so a fast party cannot disturb a slow one's round. */
  uint64_t ticket = FETCH_ADD(&barrier->arrivals, 1);
  uint64_t complete = (ticket / barrier->parties + 1) * barrier->parties;
  while (LOAD(&barrier->arrivals) < complete) continue;
  return ticket + 1 == complete;
}

static void claim(sos_rwlock_t *lock, int32_t amount) {
  for (;; FETCH_ADD(&lock->used, -amount)) {
    while (LOAD(&lock->used) > WHOLE_LOCK - amount || (amount == 1 && LOAD(&lock->writers) > 0)) {
      continue;
    }
    if (FETCH_ADD(&lock->used, amount) <= WHOLE_LOCK - amount) return;
  }
}

void sos_read_lock(sos_rwlock_t *lock) { claim(lock, 1); }
void sos_read_unlock(sos_rwlock_t *lock) { FETCH_ADD(&lock->used, -1); }

void sos_write_lock(sos_rwlock_t *lock) {
  FETCH_ADD(&lock->writers, 1);
  claim(lock, WHOLE_LOCK);
  FETCH_ADD(&lock->writers, -1);
}

void sos_write_unlock(sos_rwlock_t *lock) { FETCH_ADD(&lock->used, -WHOLE_LOCK); }

void sos_side_lock(sos_rrlock_t *lock, sos_side_t side) {
  if (side == SOS_SIDE_X) {
    FETCH_ADD(&lock->x, 1);
    while (LOAD(&lock->y) > 0) continue;
    return;
  }
  /* Each side counts itself before it looks at the other. If they meet, Y steps back. */
  for (;; FETCH_ADD(&lock->y, -1)) {
    while (LOAD(&lock->x) > 0) continue;
    FETCH_ADD(&lock->y, 1);
    if (LOAD(&lock->x) == 0) return;
  }
}

void sos_side_unlock(sos_rrlock_t *lock, sos_side_t side) {
  FETCH_ADD(side == SOS_SIDE_X ? &lock->x : &lock->y, -1);
}

/* A group's state is three counts in one word, so that one fetch-and-add both changes a count and
 * tells whether the barrier is complete. These are their units. */
#define MEMBER 1ul
#define ARRIVAL (1ul << 20)
#define PHASE (1ul << 40)

static unsigned members(uint64_t state) { return state % ARRIVAL; }
static unsigned arrivals(uint64_t state) { return state % PHASE / ARRIVAL; }

static void end_phase_if_complete(sos_group_lock_t *lock, uint64_t state) {
  if (arrivals(state) == members(state)) FETCH_ADD(&lock->state, PHASE - arrivals(state) * ARRIVAL);
}

unsigned sos_group_lock(sos_group_lock_t *lock) {
  uint64_t ticket = FETCH_ADD(&lock->tickets, 1);
  while (LOAD(&lock->admitted) <= ticket) {
    if (LOAD(&lock->leader) != ticket) continue;
    /* The first in line lets in all who have a ticket by now. */
    uint64_t end = LOAD(&lock->tickets);
    STORE(&lock->state, (end - ticket) * MEMBER);
    STORE(&lock->admitted, end);
  }
  return ticket - LOAD(&lock->leader);
}

unsigned sos_group_sync(sos_group_lock_t *lock) {
  uint64_t before = FETCH_ADD(&lock->state, ARRIVAL);
  end_phase_if_complete(lock, before + ARRIVAL);
  while (LOAD(&lock->state) / PHASE == before / PHASE) continue;
  return arrivals(before);
}

unsigned sos_group_size(sos_group_lock_t *lock) { return members(LOAD(&lock->state)); }

void sos_group_unlock(sos_group_lock_t *lock) {
  uint64_t state = FETCH_ADD(&lock->state, -MEMBER) - MEMBER;
  if (members(state) > 0) end_phase_if_complete(lock, state);
  else STORE(&lock->leader, LOAD(&lock->admitted));
}

/* A cell is written on its even turns and read on its odd ones. */
typedef struct {
  uint64_t turn, item;
} cell_t;

sos_queue_t *sos_queue_init(void *memory, size_t capacity) {
  if (capacity == 0 || capacity > 1 << 30) return NULL;
  sos_queue_t *queue = __builtin_memset(memory, 0, SOS_QUEUE_BYTES(capacity));
  queue->capacity = queue->room = capacity;
  return queue;
}

/* Draws a ticket, and waits until whoever has the cell before it is done. */
static cell_t *await_cell(sos_queue_t *queue, uint64_t *tickets, unsigned reading) {
  uint64_t ticket = FETCH_ADD(tickets, 1);
  cell_t *cell = (cell_t *)(queue + 1) + ticket % queue->capacity;
  while (LOAD(&cell->turn) != ticket / queue->capacity * 2 + reading) continue;
  return cell;
}

bool sos_queue_put(sos_queue_t *queue, uint64_t item) {
  if (!take(&queue->room)) return false;
  cell_t *cell = await_cell(queue, &queue->puts, 0);
  cell->item = item;
  STORE(&cell->turn, cell->turn + 1);
  FETCH_ADD(&queue->items, 1);
  return true;
}

bool sos_queue_get(sos_queue_t *queue, uint64_t *item) {
  if (!take(&queue->items)) return false;
  cell_t *cell = await_cell(queue, &queue->gets, 1);
  *item = cell->item;
  STORE(&cell->turn, cell->turn + 1);
  FETCH_ADD(&queue->room, 1);
  return true;
}
