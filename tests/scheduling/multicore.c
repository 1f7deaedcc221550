/* Checks <sos/sync.h>, channels, gangs and fibers from an ordinary program on four cores. */

#include "cases.h"
#include <pthread.h>
#include <sos/channel.h>
#include <sos/fibers.h>
#include <sos/gang.h>
#include <sos/sync.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define CORES 4
#define ROUNDS 500

static sos_thread_t threads[CORES];

static void on_every_core(void (*entry)(void *)) {
  for (uintptr_t core = 0; core < CORES; core++) {
    OK(sos_thread_create(&threads[core], &kit, (sos_thread_options_t){50, .terms.core = core}));
    OK(sos_thread_start(&threads[core], entry, (void *)core));
  }
  for (int core = 0; core < CORES; core++) OK(sos_thread_join(&threads[core]));
}

/* A count that goes wrong unless its users exclude each other. */
static void bump(volatile long *count) {
  long seen = *count;
  work(1500);
  *count = seen + 1;
}

static volatile long count;

static void meet(void *core) {
  static sos_barrier_t barrier = {.parties = CORES};
  static volatile long arrived[CORES];
  for (long round = 1; round <= ROUNDS; round++) {
    work((round * 7 + (long)core * 13) % 5 * 400);
    arrived[(long)core] = round;
    if (sos_barrier_wait(&barrier)) count++;
    for (int other = 0; other < CORES; other++) {
      assert(arrived[other] - round <= 1 && arrived[other] >= round);
    }
  }
}

static void barrier(void) {
  count = 0;
  on_every_core(meet);
  assert(count == ROUNDS);
}

static long most_readers;

static void read_and_write(void *core) {
  static sos_rwlock_t lock;
  static long readers;
  for (long round = 0; round < ROUNDS; round++) {
    if ((round + (long)core) % 10 == 0) {
      sos_write_lock(&lock);
      assert(readers == 0);
      bump(&count);
      sos_write_unlock(&lock);
      continue;
    }
    sos_read_lock(&lock);
    long together = __atomic_add_fetch(&readers, 1, __ATOMIC_SEQ_CST), seen = count;
    if (together > most_readers) most_readers = together;
    work(1500);
    assert(count == seen);
    __atomic_sub_fetch(&readers, 1, __ATOMIC_SEQ_CST);
    sos_read_unlock(&lock);
  }
}

static void rwlock(void) {
  count = 0;
  on_every_core(read_and_write);
  assert(count == CORES * ROUNDS / 10 && most_readers > 1);
}

static sos_queue_t *shared_queue;
static char times_got[2][10 * ROUNDS];

/* Cores 0 and 1 produce, and the others consume. */
static void pass_items(void *core) {
  long last[2] = {-1, -1};
  for (uint64_t number = 0, item; number < 10 * ROUNDS; number++) {
    if ((long)core < 2) {
      while (!sos_queue_put(shared_queue, number * 2 + (long)core)) continue;
      continue;
    }
    while (!sos_queue_get(shared_queue, &item)) continue;
    assert((long)item > last[item % 2]);
    last[item % 2] = item;
    times_got[item % 2][item / 2]++;
  }
}

static void queue(void) {
  static uint64_t memory[SOS_QUEUE_BYTES(3) / 8];
  uint64_t item;
  assert(sos_queue_init(memory, 0) == NULL);
  shared_queue = sos_queue_init(memory, 3);
  for (int at = 0; at < 4; at++) assert(sos_queue_put(shared_queue, at) == (at < 3));
  for (unsigned at = 0; at < 3; at++) assert(sos_queue_get(shared_queue, &item) && item == at);
  on_every_core(pass_items);
  assert(!sos_queue_get(shared_queue, &item));
  for (int at = 0; at < 20 * ROUNDS; at++) assert(times_got[at % 2][at / 2] == 1);
}

static sos_semaphore_t mutex;

static void exclude(void *unused) {
  (void)unused;
  for (int round = 0; round < ROUNDS / 5; round++) {
    OK(sos_semaphore_wait(&mutex));
    bump(&count);
    OK(sos_semaphore_post(&mutex));
  }
}

static void *exclude_as_pthread(void *unused) { return exclude(unused), NULL; }

static void semaphore(void) {
  count = 0;
  mutex = (sos_semaphore_t){1, .notification =
                                   sos_kit_make(&kit, SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION)};
  on_every_core(exclude);
  assert(count == CORES * ROUNDS / 5 && mutex.value == 1 && mutex.wakeups == 0);

  pthread_t others[CORES];
  mutex = (sos_semaphore_t){.value = 1};
  for (int at = 0; at < CORES; at++) {
    assert(pthread_create(&others[at], NULL, exclude_as_pthread, NULL) == 0);
  }
  for (int at = 0; at < CORES; at++) pthread_join(others[at], NULL);
  assert(count == 2 * CORES * ROUNDS / 5);

  /* Any system call would fail on this capability. */
  sos_semaphore_t uncontended = {2, .notification = 999};
  for (int round = 0; round < 3; round++) {
    assert(sos_semaphore_wait(&uncontended) == 0 && sos_semaphore_try_wait(&uncontended));
    assert(!sos_semaphore_try_wait(&uncontended));
    assert(sos_semaphore_post(&uncontended) == 0 && sos_semaphore_post(&uncontended) == 0);
  }
}

static void spawn(void) {
  struct {
    sos_semaphore_t mutex;
    long count;
    int pids[3];
  } *shared = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  shared->mutex.value = 1;
  int pids[3], index = sos_spawn(3, pids), status;
  if (index > 0) {
    shared->pids[index - 1] = getpid();
    for (int round = 0; round < 20; round++) {
      OK(sos_semaphore_wait(&shared->mutex));
      bump(&shared->count);
      OK(sos_semaphore_post(&shared->mutex));
    }
    _exit(index);
  }
  assert(index == 0);
  for (int at = 0; at < 3; at++) {
    assert(waitpid(pids[at], &status, 0) == pids[at] && WEXITSTATUS(status) == at + 1);
    assert(shared->pids[at] == pids[at]);
  }
  assert(shared->count == 60);
}

/* More than the machine allows: no child is left, and none has run. */
static void spawn_too_many(void) {
  int index = sos_spawn(600, NULL);
  if (index > 0) _exit(puts("a child ran") + fflush(stdout));
  assert(index == -EAGAIN && wait(NULL) == -1 && errno == ECHILD);
}

static sos_channel_t lines[2];
static sos_cap_t bell;

/* Even cores send, first in a flood and then slowly. The first line is polled. */
static void use_line(void *core) {
  sos_channel_t *line = &lines[(long)core / 2];
  sos_cap_t notification = line == lines ? SOS_NO_CAP : bell;
  for (uint64_t number = 0; number < ROUNDS; number++) {
    sos_note_t note = {{number, [6] = ~number}};
    if ((long)core % 2 == (number > ROUNDS / 2 ? 0 : 1)) work(number % 7 * 300);
    if ((long)core % 2 == 0) OK(sos_channel_send(line, &note, notification));
    else OK(sos_channel_receive(line, &note, notification));
    assert(note.words[0] == number && note.words[6] == ~number);
  }
}

static void channel(void) {
  bell = sos_kit_make(&kit, SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION);
  on_every_core(use_line);
  sos_note_t note = {{0}};
  assert(!sos_channel_poll(lines, &note));
  for (int at = 0; at < SOS_CHANNEL_SLOTS; at++) OK(sos_channel_try_send(lines, &note, SOS_NO_CAP));
  assert(sos_channel_try_send(lines, &note, SOS_NO_CAP) == -EAGAIN);
}

/* A gang on cores 1 and 2 alternates with two that have one of those each, and so fit together. */
static void gang(void) {
  static sos_gangs_t scheduler;
  static sos_gang_t gangs[3];
  sos_thread_t *members[CORES];
  OK(sos_gangs_start(&scheduler, &kit, 50, MS / 2));
  for (int at = 0; at < CORES; at++) {
    OK(sos_thread_create(members[at] = &threads[at], &kit,
                         (sos_thread_options_t){.terms.core = 1 + at % 2}));
  }
  assert(sos_gangs_add(&scheduler, gangs, members, 3) == -EINVAL);
  for (int at = 0; at < 3; at++) {
    OK(sos_gangs_add(&scheduler, &gangs[at], members + at + (at > 0), at > 0 ? 1 : 2));
  }
  for (int at = 0; at < CORES; at++) OK(sos_thread_start(members[at], spin, NULL));
  rest(MS);
  for (int look = 0; look < 10; look++) {
    rest(MS * 9 / 10);
    unsigned pair = threads[0].priority, singles = threads[2].priority;
    assert(threads[1].priority == pair && threads[3].priority == singles && pair + singles == 101);
  }
  for (int at = 0; at < CORES; at++) {
    assert(labs((long)milliseconds_used(threads[at].context) - 5) <= 1);
  }
}

static sos_dispatcher_t dispatcher;
static sos_fiber_t fibers[4];

static void run_fibers(sos_dispatcher_options_t options, int count, void (*entry)(void *)) {
  options.thread = (sos_thread_options_t){50, .terms = {20 * SOS_MICROSECOND, .core = 1}};
  OK(sos_dispatcher_create(&dispatcher, &kit, options));
  for (long at = 0; at < count; at++) sos_fiber_start(&fibers[at], &dispatcher, entry, (void *)at);
  OK(sos_dispatcher_start(&dispatcher));
}

static void join_fibers(int count, void (*entry)(void *)) {
  run_fibers((sos_dispatcher_options_t){0}, count, entry);
  OK(sos_thread_join(&dispatcher.thread));
}

/* It keeps integers, flags and floating-point values in registers throughout. */
__attribute__((noinline)) static double churn(long seed, volatile long *progress) {
  uint64_t a = seed, b = 1, c = 2;
  double x = seed, y = 0.5;
  for (long step = 0; step < 20000; step++, ++*progress) {
    a = a * 6364136223846793005 + c;
    b ^= a >> 7;
    c += a > b ? 3 : 5;
    x = x * 0.999 + y;
    y += (a >> 60) * 0.001;
  }
  return x + y + (b ^ c) % 1000;
}

static volatile long progress[4];
static double results[4];
static sos_fiber_semaphore_t lock = {.value = 1};

static void compute(void *index) {
  results[(long)index] = churn((long)index, &progress[(long)index]);
  for (int other = 0; other < 4; other++) assert(progress[other] > 0);
  for (int round = 0; round < 50; round++) {
    sos_fiber_wait(&lock);
    bump(&count);
    sos_fiber_post(&lock);
  }
}

static void preemption(void) {
  count = 0;
  join_fibers(4, compute);
  for (long at = 0; at < 4; at++) {
    assert(fibers[at].status == 0 && results[at] == churn(at, progress));
  }
  assert(count == 200);
}

static char order[16];

static void note_order(char letter) {
  sos_fibers_hold();
  order[strlen(order)] = letter;
  sos_fibers_release();
}

static void child(void *unused) {
  (void)unused;
  OK(sos_fiber_sleep_until(sos_now() + MS));
  note_order('c');
}

static void sleeper(void *index) {
  if (index == 0) {
    sos_fiber_start(&fibers[3], &dispatcher, child, NULL);
    assert(sos_fiber_join(&fibers[3]) == 0 && sos_fiber_join(sos_fiber_self()) == -EDEADLK);
    assert(sos_fiber_call(SOS_SYSTEM_CALLS) == -EPERM);
  } else OK(sos_fiber_sleep_until(sos_now() + (6 - 2 * (long)index) * MS));
  note_order('0' + (long)index);
}

static void sleeping(void) {
  join_fibers(3, sleeper);
  assert(strcmp(order, "c021") == 0);
}

#define PAGES 300
static volatile long *pages;

static void misbehave(void *index) {
  if (index == 0) {
    for (int pass = 0; pass < 2; pass++) {
      for (long page = 0; page < PAGES; page++) pages[page * 512] += page;
    }
  } else if (index == (void *)1) {
    for (count = 0; !fibers[0].ended; sos_fiber_yield()) count++;
  } else if (index == (void *)2) *(volatile long *)(pages + PAGES * 512) = 1;
  else __builtin_trap();
}

static void faults(void) {
  pages =
      mmap(NULL, (PAGES + 1) * 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  OK(mprotect((void *)(pages + PAGES * 512), 4096, PROT_READ));
  join_fibers(4, misbehave);
  for (long page = 0; page < PAGES; page++) assert(pages[page * 512] == 2 * page);
  assert(fibers[0].status == 0 && count > 10);
  assert(fibers[2].status == -EFAULT && fibers[2].address == (uintptr_t)(pages + PAGES * 512));
  assert(fibers[3].status == -EFAULT && fibers[3].syndrome >> 26 == 0x3c);
}

static sos_fiber_semaphore_t rung;

static void answer(sos_buffer_t *buffer, void *unused) {
  (void)unused;
  if (buffer->delivery == SOS_DELIVERY_SIGNAL) sos_fiber_post(&rung);
  else sos_edf_next_put_reply(&(sos_edf_next_reply_t){buffer->badge, ++count});
}

/* It is busy through three calls, and then the dispatcher is idle until a signal. */
static void await_calls(void *unused) {
  (void)unused;
  while (count < 3) continue;
  sos_fiber_wait(&rung);
}

static void messages(void) {
  count = 0;
  sos_cap_t endpoint = sos_kit_endpoint(&kit, SOS_EDF_PROTOCOL), badged = sos_badged(endpoint, 7);
  run_fibers((sos_dispatcher_options_t){.endpoint = endpoint, .handle = answer}, 1, await_calls);
  for (uint64_t call = 1; call <= 5; call++) {
    sos_edf_next_reply_t reply;
    rest(MS / 10);
    OK(sos_edf_next(badged, NULL, &reply));
    assert(reply.release == 7 && reply.deadline == call);
  }
  rest(10 * MS);
  assert(!fibers[0].ended && milliseconds_used(dispatcher.thread.context) <= 2);
  OK(sos_signal(dispatcher.notification));
  OK(sos_thread_join(&dispatcher.thread));
}

static void say_letter(void *letter) { order[strlen(order)] = (long)letter; }

static void hand_over(void *unused) {
  (void)unused;
  sos_fibers_hold();
  memset(order, 0, sizeof order);
  for (long at = 0; at < 2; at++) {
    OK(sos_thread_start(&threads[at], say_letter, (void *)('a' + at)));
  }
  sos_fiber_yield_to(threads[1].cap);
  note_order('f');
  sos_fibers_release();
}

static void directed_yield(void) {
  sos_thread_options_t options = {50, .terms.core = 1};
  for (int at = 0; at < 2; at++) OK(sos_thread_create(&threads[at], &kit, options));
  OK(sos_dispatcher_create(&dispatcher, &kit, (sos_dispatcher_options_t){.thread = options}));
  sos_fiber_start(fibers, &dispatcher, hand_over, NULL);
  OK(sos_dispatcher_start(&dispatcher));
  OK(sos_thread_join(&threads[0]));
  assert(order[0] == 'b' && strlen(order) >= 2);
}

CASES(CASE(barrier), CASE(rwlock), CASE(queue), CASE(semaphore), CASE(spawn), CASE(spawn_too_many),
      CASE(channel), CASE(gang), CASE(preemption), CASE(sleeping), CASE(faults), CASE(messages),
      CASE(directed_yield))
