/* Stresses the parallel structures of libsos, with a thread on each of eight cores. */

#include "cases.h"
#include <sos/buddy.h>
#include <stdlib.h>

#define CORES 8
#define ITEMS 64
#define ADD(place, amount) __atomic_fetch_add(place, amount, __ATOMIC_SEQ_CST)
#define EXCHANGE(place, value) __atomic_exchange_n(place, value, __ATOMIC_SEQ_CST)
#define ROUNDS 400

static sos_barrier_t barrier = {.parties = CORES};
static __thread uint64_t seed;

static unsigned below(unsigned limit) {
  seed = seed * 6364136223846793005 + 1442695040888963407;
  return (seed >> 33) % limit;
}

static void (*role)(unsigned core);

static void enter(void *core) {
  seed = (uintptr_t)core;
  sos_barrier_wait(&barrier);
  role((uintptr_t)core);
}

static void on_every_core(void (*entry)(unsigned core)) {
  static sos_thread_t threads[CORES];
  role = entry;
  for (uintptr_t core = 0; core < CORES; core++) {
    OK(sos_thread_create(&threads[core], &kit, (sos_thread_options_t){50, .terms.core = core}));
    OK(sos_thread_start(&threads[core], enter, (void *)core));
  }
  for (int core = 0; core < CORES; core++) OK(sos_thread_join(&threads[core]));
}

/* Memory that is not zeros, with a byte after it that `check_end` looks at. */
static unsigned char *end_of_memory;

static void *dirty_memory(size_t size) {
  unsigned char *memory = memset(malloc(size + 1), 0xa5, size + 1);
  end_of_memory = memory + size;
  return memory;
}

static void check_end(void) { assert(*end_of_memory == 0xa5); }

static volatile int holders[2], shared_sides[2];

static void hold_sides(unsigned core) {
  static sos_rrlock_t lock;
  for (int round = 0; round < 4 * ROUNDS; round++) {
    /* More of X would starve Y, and the two would seldom meet. */
    sos_side_t side = below(8) == 0 ? SOS_SIDE_X : SOS_SIDE_Y;
    sos_side_lock(&lock, side);
    if (ADD(&holders[side], 1) > 0) shared_sides[side] = true;
    assert(holders[!side] == 0);
    work(below(200));
    assert(holders[!side] == 0);
    ADD(&holders[side], -1);
    sos_side_unlock(&lock, side);
    work(below(100 + core));
  }
}

static void sides(void) {
  on_every_core(hold_sides);
  assert(shared_sides[SOS_SIDE_X] && shared_sides[SOS_SIDE_Y]);
}

static volatile unsigned largest_group;

/* Each member stays for 0 to 3 barriers. `phases` says where each is, counting from 1. */
static void join_groups(unsigned core) {
  static sos_group_lock_t lock;
  static volatile unsigned phases[CORES], indices[4];
  for (int round = 0; round < ROUNDS / 2; round++) {
    unsigned index = sos_group_lock(&lock), last = below(4);
    if (sos_group_size(&lock) > largest_group) largest_group = sos_group_size(&lock);
    for (unsigned phase = 0;; phase++) {
      phases[core] = phase + 1;
      assert(index < CORES && !(ADD(&indices[phase], 1 << index) & 1 << index));
      work(below(200));
      for (int other = 0; other < CORES; other++) {
        unsigned seen = phases[other];
        assert(seen == 0 || seen == phase + 1);
      }
      phases[core] = 0;
      ADD(&indices[phase], -(1 << index));
      if (phase == last) break;
      index = sos_group_sync(&lock);
    }
    sos_group_unlock(&lock);
  }
}

static void groups(void) {
  on_every_core(join_groups);
  assert(largest_group > 2 && largest_group <= CORES);
}

/* An item is either in the collection or owned, and never by two. */
static volatile int owned[ITEMS];

static void own_briefly(uint32_t item) {
  assert(item < ITEMS && !EXCHANGE(&owned[item], true));
  work(below(100));
  owned[item] = false;
}

static sos_set_t *numbers;

static void use_set(unsigned core) {
  for (int round = 0; round < 2 * ROUNDS; round++) {
    uint32_t item = below(2 * CORES);
    if ((round + core) % 2) assert(sos_set_take(numbers, &item));
    else if (!sos_set_remove(numbers, item)) continue;
    assert(!sos_set_contains(numbers, item));
    own_briefly(item);
    assert(sos_set_add(numbers, item));
  }
}

static void set(void) {
  uint32_t item, count = 0, size = 2 * CORES + 1;
  assert(!sos_set_init(NULL, 0) && !sos_set_init(NULL, SOS_MAX_ITEMS + 1));
  numbers = sos_set_init(dirty_memory(SOS_SET_BYTES(size)), size);
  assert(!sos_set_take(numbers, &item) && !sos_set_remove(numbers, 0));
  assert(!sos_set_add(numbers, size) && !sos_set_contains(numbers, size));
  for (item = 0; item < size; item++) assert(sos_set_add(numbers, item));
  on_every_core(use_set);
  for (item = 0; item < size; item++) assert(!sos_set_add(numbers, item));
  assert(sos_set_remove(numbers, 3));
  for (; sos_set_take(numbers, &item); count++) assert(item != 3);
  assert(count == size - 1);
  check_end();
}

static sos_lru_t *idle;

static void use_lru(unsigned core) {
  for (int round = 0; round < 2 * ROUNDS; round++) {
    uint32_t item = below(ITEMS);
    if ((round + core) % 4 == 0) assert(sos_lru_take_oldest(idle, &item));
    else if (!sos_lru_remove(idle, item)) continue;
    own_briefly(item);
    assert((below(4) ? sos_lru_put_newest : sos_lru_put_oldest)(idle, item));
  }
}

static void lru(void) {
  uint32_t item, count = 0;
  assert(!sos_lru_init(NULL, 0));
  idle = sos_lru_init(dirty_memory(SOS_LRU_BYTES(ITEMS)), ITEMS);
  assert(!sos_lru_take_oldest(idle, &item) && !sos_lru_put_newest(idle, ITEMS));
  for (item = 0; item < ITEMS; item++) sos_lru_put_newest(idle, item);
  on_every_core(use_lru);
  for (uint64_t seen = 0; sos_lru_take_oldest(idle, &item); seen |= 1ul << item, count++) {
    assert(!(seen >> item & 1));
  }
  assert(count == ITEMS);
  check_end();
}

/* With one user the order is exact: the same as that of a plain array. */
static void lru_order(void) {
  uint32_t model[ITEMS], count = 0, item;
  idle = sos_lru_init(dirty_memory(SOS_LRU_BYTES(ITEMS)), ITEMS);
  for (int round = 0; round < 5 * ROUNDS; round++) {
    unsigned action = below(5), at = 0;
    item = action == 0 && count > 0 ? model[0] : below(ITEMS);
    while (at < count && model[at] != item) at++;
    bool listed = at < count;
    if (listed) memmove(model + at, model + at + 1, (--count - at) * sizeof *model);
    if (action == 0) {
      uint32_t taken = item;
      assert(sos_lru_take_oldest(idle, &taken) == listed && taken == item);
    } else if (action == 1) {
      assert(sos_lru_remove(idle, item) == listed);
    } else if (action == 2) {
      sos_lru_put_oldest(idle, item);
      memmove(model + 1, model, count++ * sizeof *model);
      model[0] = item;
    } else sos_lru_put_newest(idle, model[count++] = item);
  }
}

static sos_visit_list_t *members;
static volatile int visits[ITEMS], maybe_member[ITEMS], visitors[CORES];

static void count_visit(uint32_t item, void *core) {
  assert(item < ITEMS && maybe_member[item]);
  ADD(&visits[item], 1);
  visitors[(uintptr_t)core] = true;
}

static void toggle(uint32_t item) {
  if (EXCHANGE(&maybe_member[item], true)) {
    assert(sos_visit_list_remove(members, item));
    maybe_member[item] = false;
  } else assert(sos_visit_list_add(members, item));
}

/* Each core owns every eighth item. It leaves half of them alone in each round, and those of them
 * that are members must be visited, however the others' removals move them about. */
static void use_visit_list(unsigned core) {
  for (int round = 0; round < ROUNDS / 16; round++) {
    for (uint32_t item = core; item < ITEMS; item += CORES) visits[item] = 0;
    if (sos_barrier_wait(&barrier)) sos_visit_begin(members);
    for (uint32_t item = core + round % 2 * CORES; item < ITEMS; item += 2 * CORES) {
      if (below(2)) toggle(item);
      if (below(8) == 0) sos_visit_help(members, count_visit, (void *)(uintptr_t)core);
    }
    sos_visit_help(members, count_visit, (void *)(uintptr_t)core);
    sos_barrier_wait(&barrier);
    for (uint32_t item = core + (round + 1) % 2 * CORES; item < ITEMS; item += 2 * CORES) {
      assert((visits[item] > 0) == maybe_member[item]);
    }
  }
}

static void visit_list(void) {
  assert(!sos_visit_list_init(NULL, 0));
  members = sos_visit_list_init(dirty_memory(SOS_VISIT_LIST_BYTES(ITEMS)), ITEMS);
  assert(!sos_visit_list_remove(members, 0) && !sos_visit_list_add(members, ITEMS));
  for (uint32_t item = 0; item < ITEMS; item++) toggle(item);
  assert(!sos_visit_list_add(members, 0));
  on_every_core(use_visit_list);
  int helpers = 0;
  for (int core = 0; core < CORES; core++) helpers += visitors[core];
  assert(helpers > CORES / 2);
  for (int item = 0; item < ITEMS; item++) visits[item] = 0;
  sos_visit_begin(members);
  sos_visit_help(members, count_visit, NULL);
  for (int item = 0; item < ITEMS; item++) assert(visits[item] == maybe_member[item]);
  check_end();
}

#define TOP_ORDER 6
static sos_buddy_t *heap;

static int allocate(unsigned order) {
  int block = sos_buddy_allocate(heap, order);
  assert(block >= 0 && block % (1 << order) == 0 && block < ITEMS);
  for (int unit = block; unit < block + (1 << order); unit++) assert(!EXCHANGE(&owned[unit], true));
  return block;
}

static void release(int block, unsigned order) {
  for (int unit = block; unit < block + (1 << order); unit++) owned[unit] = false;
  OK(sos_buddy_free(heap, block));
}

/* Seven others can spoil seven eighths of the heap at most, so no request may fail. */
static void use_buddy(unsigned core) {
  for (int round = 0; round < ROUNDS / 4; round++) {
    unsigned order = below(TOP_ORDER - 2);
    int block = allocate(order);
    work(below(100 + core));
    release(block, order);
  }
  /* All ask at once for exactly all that there is, and free it at once. It must be whole again. */
  for (int round = 0; round < ROUNDS / 16; round++) {
    if (sos_barrier_wait(&barrier)) release(allocate(TOP_ORDER), TOP_ORDER);
    sos_barrier_wait(&barrier);
    work(below(1000));
    int block = allocate(TOP_ORDER - 3);
    sos_barrier_wait(&barrier);
    assert(sos_buddy_allocate(heap, below(TOP_ORDER)) == -ENOMEM);
    sos_barrier_wait(&barrier);
    work(below(1000));
    release(block, TOP_ORDER - 3);
  }
}

static void buddy(void) {
  assert(!sos_buddy_init(NULL, SOS_BUDDY_MAX_ORDER + 1));
  for (unsigned order = 0; order < 14; order++) {
    heap = sos_buddy_init(dirty_memory(SOS_BUDDY_BYTES(order)), order);
    assert(sos_buddy_allocate(heap, 0) == 0 && sos_buddy_allocate(heap, order) == -ENOMEM);
    check_end();
  }
  heap = sos_buddy_init(dirty_memory(SOS_BUDDY_BYTES(TOP_ORDER)), TOP_ORDER);
  on_every_core(use_buddy);
  assert(sos_buddy_allocate(heap, TOP_ORDER + 1) == -ENOMEM && allocate(TOP_ORDER) == 0);
  for (int block = -1; block <= ITEMS; block++) {
    assert(block == 0 || sos_buddy_free(heap, block) == -EINVAL);
  }
  release(0, TOP_ORDER);
  assert(sos_buddy_free(heap, 0) == -EINVAL);
  check_end();
}

/* Two cores share two units. A merge often holds both, and still no request may fail. */
static void use_tiny_heap(unsigned core) {
  for (int round = 0; core < 2 && round < 2 * ROUNDS; round++) {
    release(allocate(0), 0);
    work(below(1000));
  }
}

static void merging(void) {
  heap = sos_buddy_init(dirty_memory(SOS_BUDDY_BYTES(1)), 1);
  on_every_core(use_tiny_heap);
}

static sos_semaphore_t mutex;
static volatile int total, slept;

/* Some holds are shorter than the spin, and some are longer. */
static void use_hybrid(unsigned core) {
  for (int round = 0; round < ROUNDS / 4; round++) {
    OK(sos_semaphore_wait_hybrid(&mutex, 2000));
    int seen = total;
    work(below(16) == core ? 5000 : 100);
    total = seen + 1;
    slept |= __atomic_load_n(&mutex.value, __ATOMIC_SEQ_CST) < 0;
    OK(sos_semaphore_post(&mutex));
    work(below(4000));
  }
}

static void hybrid(void) {
  mutex = (sos_semaphore_t){1, sos_kit_make(&kit, SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION), 0};
  on_every_core(use_hybrid);
  assert(total == CORES * (ROUNDS / 4) && slept && mutex.value == 1);
}

/* Core 1 waits for 20 µs, twice. Only a spin that is shorter than that ends in sleep. */
static void wait_twice(unsigned core) {
  for (int sleeps = 0; sleeps < 2; sleeps++) {
    sos_barrier_wait(&barrier);
    if (core == 1) OK(sos_semaphore_wait_hybrid(&mutex, sleeps ? 5000 : 50000));
    if (core != 2) continue;
    work(20000);
    assert(__atomic_load_n(&mutex.value, __ATOMIC_SEQ_CST) == -sleeps);
    OK(sos_semaphore_post(&mutex));
  }
}

static void hybrid_bound(void) {
  mutex = (sos_semaphore_t){0, sos_kit_make(&kit, SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION), 0};
  on_every_core(wait_twice);
}

CASES(CASE(sides), CASE(groups), CASE(set), CASE(lru), CASE(lru_order), CASE(visit_list),
      CASE(buddy), CASE(merging), CASE(hybrid), CASE(hybrid_bound))
