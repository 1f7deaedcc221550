/* A thread on each core uses one shared structure over and over: either libsos's parallel one, or
 * the plain one that does the same job behind a spin lock. */

#include "support/lab.h"
#include <sos/buddy.h>

#define ORDER 8
#define ITEMS (1 << ORDER)
/* The mean of a thread's own work between two operations, and the work of visiting an item. */
#define THINKING 200
#define VISITING 100
#define OWN_LINE __attribute__((aligned(SOS_CACHE_LINE)))

/* Set by the host. */
uint64_t structure, parallel, cores, duration;
/* `elapsed` lasts until every thread has ended its last operation. */
uint64_t operations, elapsed;

typedef struct OWN_LINE {
  uint64_t seed, count;
  unsigned core;
  int blocks[4];
} user_t;

static user_t users[SOS_MAX_CORES];
static char memory[SOS_BUDDY_BYTES(ORDER)] OWN_LINE;
static void *const shared = memory;

static unsigned below(user_t *user, unsigned limit) {
  user->seed = user->seed * 6364136223846793005 + 1442695040888963407;
  return (user->seed >> 33) % limit;
}

/* One of the items that no other core picks. */
static uint32_t own_item(user_t *user) {
  return user->core + SOS_MAX_CORES * below(user, ITEMS / SOS_MAX_CORES);
}

/* The plain structures. What each uses most is in the cache line of the lock. */

typedef struct link {
  struct link *next, *previous;
} link_t;

static struct OWN_LINE {
  sos_spinlock_t lock;
  int count, holders[2];
  link_t lists[ORDER + 1], links[ITEMS];
  uint32_t stack[ITEMS], places[ITEMS];
  uint8_t orders[ITEMS];
  bool is_free[ITEMS];
} plain;

static void lock(void) { sos_spin_lock(&plain.lock, NULL); }
static void unlock(void) { sos_spin_unlock(&plain.lock, NULL); }

static void append(link_t *list, link_t *link) {
  *link = (link_t){list, list->previous};
  list->previous = list->previous->next = link;
}

static void detach(link_t *link) {
  link->previous->next = link->next;
  link->next->previous = link->previous;
}

static void push(uint32_t item) { plain.stack[plain.places[item] = plain.count++] = item; }

static void put_block(int block, unsigned order) {
  plain.orders[block] = order;
  plain.is_free[block] = true;
  append(&plain.lists[order], &plain.links[block]);
}

static void take_block(int block) {
  plain.is_free[block] = false;
  detach(&plain.links[block]);
}

static int plain_allocate(unsigned order) {
  lock();
  unsigned found = order;
  while (plain.lists[found].next == &plain.lists[found]) MUST(++found > ORDER ? -ENOMEM : 0);
  int block = plain.lists[found].next - plain.links;
  take_block(block);
  while (found-- > order) put_block(block + (1 << found), found);
  plain.orders[block] = order;
  unlock();
  return block;
}

static void plain_free(int block) {
  lock();
  unsigned order = plain.orders[block];
  for (; order < ORDER; block &= ~(1 << order++)) {
    int buddy = block ^ 1 << order;
    if (!plain.is_free[buddy] || plain.orders[buddy] != order) break;
    take_block(buddy);
  }
  put_block(block, order);
  unlock();
}

/* The workloads. `prepare_` fills both versions, and `use_` is one operation on one of them. */

static void prepare_nothing(void) {}

static void use_sides(user_t *user) {
  if (parallel) {
    sos_side_lock(shared, SOS_SIDE_X);
    sos_side_unlock(shared, SOS_SIDE_X);
  } else {
    for (bool entered = false; !entered; unlock()) {
      lock();
      entered = plain.holders[SOS_SIDE_Y] == 0;
      plain.holders[SOS_SIDE_X] += entered;
    }
    lock();
    plain.holders[SOS_SIDE_X]--;
    unlock();
  }
  user->count++;
}

static void prepare_set(void) {
  sos_set_init(shared, ITEMS);
  for (uint32_t item = 0; item < ITEMS; push(item++)) sos_set_add(shared, item);
}

static void use_set(user_t *user) {
  uint32_t item;
  if (parallel) MUST(sos_set_take(shared, &item) && sos_set_add(shared, item) ? 0 : -EINVAL);
  else {
    lock();
    item = plain.stack[--plain.count];
    unlock();
    lock();
    plain.stack[plain.count++] = item;
    unlock();
  }
  user->count++;
}

static void prepare_lru(void) {
  sos_lru_init(shared, ITEMS);
  for (uint32_t item = 0; item < ITEMS; item++) {
    sos_lru_put_newest(shared, item);
    append(&plain.lists[0], &plain.links[item]);
  }
}

static void use_lru(user_t *user) {
  uint32_t item = own_item(user);
  if (parallel) {
    MUST(sos_lru_remove(shared, item) && sos_lru_put_newest(shared, item) ? 0 : -EINVAL);
  } else {
    lock();
    detach(&plain.links[item]);
    unlock();
    lock();
    append(&plain.lists[0], &plain.links[item]);
    unlock();
  }
  user->count++;
}

static void prepare_visit_list(void) {
  sos_visit_list_init(shared, ITEMS);
  for (uint32_t item = 0; item < ITEMS; push(item++)) sos_visit_list_add(shared, item);
}

static void use_membership(user_t *user) {
  uint32_t item = own_item(user);
  if (parallel) {
    MUST(sos_visit_list_remove(shared, item) && sos_visit_list_add(shared, item) ? 0 : -EINVAL);
  } else {
    lock();
    uint32_t last = plain.stack[--plain.count];
    plain.stack[plain.places[last] = plain.places[item]] = last;
    unlock();
    lock();
    push(item);
    unlock();
  }
  user->count++;
}

static void visit(uint32_t item, void *user) {
  (void)item;
  lab_work(VISITING);
  ((user_t *)user)->count++;
}

static void use_visits(user_t *user) {
  if (parallel) {
    if (user->core == 0) sos_visit_begin(shared);
    sos_visit_help(shared, visit, user);
  } else {
    lock();
    for (int slot = 0; slot < plain.count; slot++) visit(plain.stack[slot], user);
    unlock();
  }
}

static int allocate(unsigned order) {
  return parallel ? MUST(sos_buddy_allocate(shared, order)) : plain_allocate(order);
}

static void prepare_buddy(void) {
  sos_buddy_init(shared, ORDER);
  put_block(0, ORDER);
  for (unsigned at = 0; at < 4 * cores; at++) users[at / 4].blocks[at % 4] = allocate(at % 3);
}

static void use_buddy(user_t *user) {
  int *block = &user->blocks[below(user, 4)];
  if (parallel) MUST(sos_buddy_free(shared, *block));
  else plain_free(*block);
  *block = allocate(below(user, 3));
  user->count++;
}

/* In the order of contention.ts. */
static const struct {
  void (*prepare)(void);
  void (*use)(user_t *);
} WORKLOADS[] = {
    {prepare_nothing, use_sides},
    {prepare_set, use_set},
    {prepare_lru, use_lru},
    {prepare_visit_list, use_membership},
    {prepare_visit_list, use_visits},
    {prepare_buddy, use_buddy},
};

static uint64_t start OWN_LINE;
static sos_barrier_t ready OWN_LINE;

static void keep_using(void *argument) {
  user_t *user = argument;
  if (sos_barrier_wait(&ready)) start = sos_now();
  sos_barrier_wait(&ready);
  while (sos_now() < start + duration) {
    WORKLOADS[structure].use(user);
    lab_work(below(user, 2 * THINKING));
  }
}

void run(void) {
  for (int order = 0; order <= ORDER; order++) {
    plain.lists[order] = (link_t){&plain.lists[order], &plain.lists[order]};
  }
  WORKLOADS[structure].prepare();
  ready.parties = cores;
  sos_thread_t *threads[SOS_MAX_CORES];
  for (unsigned core = 0; core < cores; core++) {
    users[core].seed = users[core].core = core;
    sos_thread_options_t options = {.priority = 10, .terms.core = core};
    threads[core] = lab_thread(keep_using, &users[core], options);
  }
  for (unsigned core = 0; core < cores; core++) {
    MUST(sos_thread_join(threads[core]));
    operations += users[core].count;
  }
  elapsed = sos_now() - start;
}
