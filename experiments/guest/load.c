// The loads that run inside the guest, as an ordinary Linux program. `load NAME COUNT` does that
// load COUNT times, and prints the nanoseconds that one took.

#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/membarrier.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define GIC_DISTRIBUTOR 0x08000000
#define JOBS 4
/* One group of hackbench, with fewer members. */
#define MEMBERS 10
#define MESSAGE_BYTES 100

static long count;
static int64_t started;

static void must(int holds, const char *what) {
  if (holds) return;
  perror(what);
  exit(1);
}

static int64_t now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000LL + time.tv_nsec;
}

/* Each load calls this when it has set itself up. */
static void start_clock(void) { started = now(); }

static void pin(int processor) {
  cpu_set_t set;
  CPU_ZERO(&set);
  CPU_SET(processor, &set);
  must(sched_setaffinity(0, sizeof set, &set) == 0, "sched_setaffinity");
}

static int is_child(void) {
  pid_t pid = fork();
  must(pid >= 0, "fork");
  return pid == 0;
}

static void wait_for_children(void) {
  for (int status; wait(&status) > 0;) must(status == 0, "a child");
}

static void system_calls(void) {
  start_clock();
  for (long done = 0; done < count; done++) syscall(SYS_getppid);
}

/* Reading the interrupt controller's type register does nothing but exit to the monitor. */
static void exits(void) {
  int memory = open("/dev/mem", O_RDONLY | O_SYNC);
  volatile uint32_t *registers = mmap(0, 4096, PROT_READ, MAP_SHARED, memory, GIC_DISTRIBUTOR);
  must(registers != MAP_FAILED, "/dev/mem");
  start_clock();
  for (long done = 0; done < count; done++) registers[1];
}

static void forks(void) {
  start_clock();
  for (long done = 0; done < count; done++) {
    if (is_child()) _exit(0);
    wait_for_children();
  }
}

/* In each round every sender writes one message to every receiver's socket. */
static void hackbench(int pinned) {
  int sockets[MEMBERS][2], ready[2], go[2];
  char message[MESSAGE_BYTES] = {0};
  must(pipe(ready) == 0 && pipe(go) == 0, "pipe");
  for (int at = 0; at < MEMBERS; at++) {
    must(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets[at]) == 0, "socketpair");
  }
  for (int member = 0; member < 2 * MEMBERS; member++) {
    if (!is_child()) continue;
    int receives = member < MEMBERS;
    if (pinned) pin(receives);
    must(write(ready[1], message, 1) == 1 && read(go[0], message, 1) == 1, "starting");
    for (long done = 0; done < count * MEMBERS; done++) {
      ssize_t moved = receives ? recv(sockets[member][0], message, sizeof message, MSG_WAITALL)
                               : write(sockets[done % MEMBERS][1], message, sizeof message);
      must(moved == sizeof message, "a message");
    }
    _exit(0);
  }
  for (int member = 0; member < 2 * MEMBERS; member++) must(read(ready[0], message, 1) == 1, "read");
  start_clock();
  must(write(go[1], message, 2 * MEMBERS) == 2 * MEMBERS, "write");
  wait_for_children();
}

static void messages(void) { hackbench(0); }
static void pinned_messages(void) { hackbench(1); }

/* Jobs that share nothing, as under `make -j4`. Each sieves for primes. */
static void parallel(void) {
  start_clock();
  for (int job = 0; job < JOBS; job++) {
    if (!is_child()) continue;
    static volatile char composite[1 << 16];
    for (long done = 0; done < count; done++) {
      for (size_t prime = 2; prime < sizeof composite; prime++) {
        if (composite[prime]) continue;
        for (size_t at = 2 * prime; at < sizeof composite; at += prime) composite[at] = 1;
      }
    }
    _exit(0);
  }
  wait_for_children();
}

static atomic_long asked, answered;

static void *answer_for_ever(void *unused) {
  pin(1);
  for (;;) answered = asked;
  return unused;
}

static void ask(void) {
  for (long question = ++asked; answered != question;) {}
}

/* Leaves a thread of this process spinning on processor 1, and this one on processor 0. */
static void start_partner(void) {
  pthread_t partner;
  must(pthread_create(&partner, 0, answer_for_ever, 0) == 0, "pthread_create");
  pin(0);
  ask();
}

static void shared_memory(void) {
  start_partner();
  start_clock();
  for (long done = 0; done < count; done++) ask();
}

/* Each call interrupts the partner's processor, and waits for its answer. */
static void barriers(void) {
  must(syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0) == 0, "membarrier");
  start_partner();
  start_clock();
  for (long done = 0; done < count; done++) {
    must(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0) == 0, "membarrier");
  }
}

/* A byte goes to a process that sleeps on the other processor, and comes back. */
static void ping_pong(void) {
  int there[2], back[2];
  char byte = 0;
  must(pipe(there) == 0 && pipe(back) == 0, "pipe");
  if (is_child()) {
    pin(1);
    close(there[1]);
    while (read(there[0], &byte, 1) == 1) must(write(back[1], &byte, 1) == 1, "write");
    _exit(0);
  }
  pin(0);
  for (long done = -1; done < count; done++) {
    if (done == 0) start_clock();
    must(write(there[1], &byte, 1) == 1 && read(back[0], &byte, 1) == 1, "a round trip");
  }
}

static const struct {
  const char *name;
  void (*run)(void);
} LOADS[] = {
    {"system-calls", system_calls},
    {"exits", exits},
    {"forks", forks},
    {"messages", messages},
    {"pinned-messages", pinned_messages},
    {"parallel", parallel},
    {"shared-memory", shared_memory},
    {"barriers", barriers},
    {"ping-pong", ping_pong},
};

int main(int argc, char **argv) {
  for (size_t at = 0; argc == 3 && at < sizeof LOADS / sizeof *LOADS; at++) {
    if (strcmp(argv[1], LOADS[at].name) != 0) continue;
    count = atol(argv[2]);
    LOADS[at].run();
    printf("%s took %.1f\n", argv[1], (double)(now() - started) / count);
    return 0;
  }
  fputs("usage: load NAME COUNT\n", stderr);
  return 2;
}
