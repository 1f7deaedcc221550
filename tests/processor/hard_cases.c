// What is hard for a translator, as a Linux program. Each loop is long enough to be translated.

#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <ucontext.h>

enum { PAGE = 4096, HOT = 20000, RET = 0xd65f03c0 };
typedef long Function(long);

static void *pages(int count) {
  int rights = PROT_READ | PROT_WRITE | PROT_EXEC;
  return mmap(NULL, count * PAGE, rights, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

static void write_adder(uint32_t *code, int amount) {
  code[0] = 0x91000000 | amount << 10;  // add x0, x0, #amount
  code[1] = RET;
  __builtin___clear_cache((char *)code, (char *)(code + 2));
}

// A function that lies across two pages is rewritten while its caller is hot.
static long rewriting(void) {
  uint32_t *code = (uint32_t *)pages(2) + PAGE / 4 - 1;
  long sum = 0;
  for (int amount = 1; amount <= 10; amount++) {
    write_adder(code, amount);
    for (int call = 0; call < HOT; call++) sum = ((Function *)code)(sum);
  }
  return sum;
}

// More pages of code than there are frames.
static long swapping(void) {
  enum { PAGES = 600 };
  char *code = pages(PAGES);
  for (int page = 0; page < PAGES; page++) write_adder((uint32_t *)(code + page * PAGE), page);
  long sum = 0;
  for (int page = 0; page < 2 * PAGES; page++) {
    Function *add = (Function *)(code + page % PAGES * PAGE);
    for (int call = page % 100 ? 1 : HOT; call > 0; call--) sum = add(sum);
  }
  return sum;
}

static char *guarded;
static volatile long faults;

static void on_fault(int signal, siginfo_t *info __attribute__((unused)), void *context) {
  faults++;
  if (signal == SIGILL) ((ucontext_t *)context)->uc_mcontext.pc += 4;
  else mprotect(guarded, PAGE, PROT_READ | PROT_WRITE);
}

// A pair with write-back faults on its second page, and must move its base once.
static long restarting(void) {
  struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO};
  sigaction(SIGSEGV, &action, NULL);
  sigaction(SIGILL, &action, NULL);
  guarded = (char *)pages(2) + PAGE;
  long sum = 0;
  for (long turn = 1; turn <= HOT; turn++) {
    long *pair = (long *)guarded - (turn % 1000 ? 8 : 3);
    if (turn % 1000 == 0) mprotect(guarded, PAGE, PROT_READ);
    asm volatile("stp %1, %1, [%0, #16]!" : "+r"(pair) : "r"(turn) : "memory");
    sum += pair[0] + pair[1];
  }
  asm volatile("udf #0");
  return sum + faults;
}

static long shared;

static void *count(void *unused) {
  for (int turn = 0; turn < 100 * HOT; turn++) __atomic_fetch_add(&shared, 1, __ATOMIC_RELAXED);
  return unused;
}

static long contending(void) {
  pthread_t threads[3];
  for (int n = 0; n < 3; n++) pthread_create(&threads[n], NULL, count, NULL);
  for (int n = 0; n < 3; n++) pthread_join(threads[n], NULL);
  return shared;
}

// The fewest cycles that a loop of 2,000 instructions takes, with the first read of the counter.
static long cycles(void) {
  asm volatile("msr pmcr_el0, %0; msr pmcntenset_el0, %1" ::"r"(1L), "r"(1L << 31));
  long least = 1L << 62;
  for (int attempt = 0; attempt < 20; attempt++) {
    long before, after, turns = 1000;
    asm volatile("mrs %0, pmccntr_el0; 1: subs %2, %2, #1; b.ne 1b; mrs %1, pmccntr_el0"
                 : "=&r"(before), "=&r"(after), "+r"(turns)::"cc");
    if (after - before < least) least = after - before;
  }
  return least;
}

// Loops whose two halves lie about as far apart as a region can reach, or as a branch can.
static long leaping(void) {
  enum { MIB = 1 << 18, B = 0x14000000, BL = 0x94000000, OFFSET = 0x03ffffff };
  const int distances[] = {8 * MIB - 2048, 8 * MIB - 2, 8 * MIB, 8 * MIB + 2, 9 * MIB, 127 * MIB};
  uint32_t *near = (uint32_t *)pages(256 * 256) + 128 * MIB;
  long sum = 0;
  for (int n = 0; n < 24; n++, near += 4096) {
    int distance = distances[n / 4] * (n & 1 ? -1 : 1), calls = n & 2;
    uint32_t *far = near + 3 + distance;
    near[0] = 0xaa1e03e2;  // mov x2, x30
    near[1] = 0xf1000400;  // subs x0, x0, #1
    near[2] = 0x54000064;  // b.mi to near[5]
    near[3] = (calls ? BL : B) | (distance & OFFSET);
    near[4] = B | (-3 & OFFSET);
    near[5] = 0xaa0103e0;  // mov x0, x1
    near[6] = 0xd65f0040;  // ret x2
    far[0] = 0x91000421;   // add x1, x1, #1
    far[1] = calls ? RET : B | ((-distance - 3) & OFFSET);
    __builtin___clear_cache((char *)near, (char *)(near + 7));
    __builtin___clear_cache((char *)far, (char *)(far + 2));
    sum = ((long (*)(long, long))near)(50 * HOT, sum);
  }
  return sum;
}

int main(void) {
  printf("rewriting %ld\n", rewriting());
  printf("swapping %ld\n", swapping());
  printf("restarting %ld\n", restarting());
  printf("contending %ld\n", contending());
  printf("leaping %ld\n", leaping());
  printf("cycles %ld\n", cycles());
}
