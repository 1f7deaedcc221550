// The QEMU side of the differential test: reads cases, runs each, and writes what it left behind.
//
// Every case ends in a signal. The handler saves the interrupted context as the outcome, puts the
// next case in its place and returns, so the case owns every register, the stack pointer too.
// There is no C library, since a case may also change the thread pointer. case.ts has the layout.

#include <asm/sigcontext.h>
#include <asm/siginfo.h>
#include <asm/signal.h>
#include <asm/ucontext.h>
#include <asm/unistd.h>
#include <linux/mman.h>
#include <stdint.h>

#define PAGE_SIZE 4096
#define CODE ((uint32_t *)0x35a6c0000)
#define ENTRY (CODE + 0x800 / 4)
#define MAX_INSTRUCTIONS 31
#define DATA ((uint64_t *)((char *)CODE + 2 * PAGE_SIZE))
#define DATA_WORDS (2 * PAGE_SIZE / 8)
#define NZCV_MASK 0xf0000000

struct state {
  uint64_t x[31], sp, pc, thread_pointer;
  uint32_t nzcv, fpcr, fpsr, unused;
  __uint128_t v[32];
};

static struct {
  uint32_t words[MAX_INSTRUCTIONS], unused;
  struct state state;
} input;

static struct {
  struct state state;
  uint32_t signal, store_count;
  uint64_t fault_address;
  struct {
    uint64_t offset, value;
  } stores[DATA_WORDS];
} output;

static uint64_t initial_data[DATA_WORDS];
static char signal_stack[1 << 16];
static int started;

static long call(long number, long a, long b, long c, long d) {
  register long x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
  register long x3 __asm__("x3") = d, x4 __asm__("x4") = -1, x5 __asm__("x5") = 0;
  register long x8 __asm__("x8") = number;
  __asm__ volatile("svc #0"
                   : "+r"(x0)
                   : "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5), "r"(x8)
                   : "memory");
  return x0;
}

// Reads or writes all of `size` bytes. The end of the input ends the program.
static void transfer(long number, int descriptor, void *buffer, long size) {
  for (long done = 0, step; done < size; done += step) {
    step = call(number, descriptor, (long)buffer + done, size - done, 0);
    if (step <= 0) call(__NR_exit_group, step < 0, 0, 0, 0);
  }
}

static void save_outcome(int signal, siginfo_t *info, struct sigcontext *context) {
  struct fpsimd_context *floats = (void *)context->__reserved;
  struct state *state = &output.state;
  for (int i = 0; i < 31; i++) state->x[i] = context->regs[i];
  for (int i = 0; i < 32; i++) state->v[i] = floats->vregs[i];
  state->sp = context->sp;
  state->pc = context->pc;
  state->nzcv = context->pstate & NZCV_MASK;
  state->fpcr = floats->fpcr;
  state->fpsr = floats->fpsr;
  __asm__ volatile("mrs %0, tpidr_el0" : "=r"(state->thread_pointer));
  output.signal = signal;
  output.fault_address = (uint64_t)info->si_addr;
  uint32_t count = 0;
  for (int i = 0; i < DATA_WORDS; i++) {
    if (DATA[i] == initial_data[i]) continue;
    output.stores[count].offset = 8 * i;
    output.stores[count++].value = DATA[i];
    DATA[i] = initial_data[i];
  }
  output.store_count = count;
  transfer(__NR_write, 1, &output, (char *)&output.stores[count] - (char *)&output);
}

static void load_case(struct sigcontext *context) {
  struct fpsimd_context *floats = (void *)context->__reserved;
  struct state *state = &input.state;
  transfer(__NR_read, 0, &input, sizeof input);
  int same = 1;
  for (int i = 0; i < MAX_INSTRUCTIONS; i++) same &= ENTRY[i] == input.words[i];
  if (!same) {
    call(__NR_mprotect, (long)CODE, PAGE_SIZE, PROT_READ | PROT_WRITE, 0);
    for (int i = 0; i < MAX_INSTRUCTIONS; i++) ENTRY[i] = input.words[i];
    call(__NR_mprotect, (long)CODE, PAGE_SIZE, PROT_READ | PROT_EXEC, 0);
  }
  for (int i = 0; i < 31; i++) context->regs[i] = state->x[i];
  for (int i = 0; i < 32; i++) floats->vregs[i] = state->v[i];
  context->sp = state->sp;
  context->pc = state->pc;
  context->pstate = state->nzcv;
  floats->fpcr = state->fpcr;
  floats->fpsr = state->fpsr;
  __asm__ volatile("msr tpidr_el0, %0" : : "r"(state->thread_pointer));
}

static void on_signal(int signal, siginfo_t *info, struct ucontext *interrupted) {
  if (started) save_outcome(signal, info, &interrupted->uc_mcontext);
  started = 1;
  load_case(&interrupted->uc_mcontext);
}

void _start(void) {
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
  call(__NR_mmap, (long)CODE, PAGE_SIZE, PROT_READ | PROT_EXEC, flags);
  call(__NR_mmap, (long)DATA, sizeof initial_data, PROT_READ | PROT_WRITE, flags);
  transfer(__NR_read, 0, initial_data, sizeof initial_data);
  for (int i = 0; i < DATA_WORDS; i++) DATA[i] = initial_data[i];

  static stack_t stack = {.ss_sp = signal_stack, .ss_size = sizeof signal_stack};
  static struct sigaction action = {
      .sa_handler = (void *)on_signal,
      .sa_flags = SA_SIGINFO | SA_ONSTACK,
  };
  static const int signals[] = {SIGILL, SIGTRAP, SIGBUS, SIGSEGV};
  call(__NR_sigaltstack, (long)&stack, 0, 0, 0);
  for (int i = 0; i < 4; i++) {
    call(__NR_rt_sigaction, signals[i], (long)&action, 0, sizeof(sigset_t));
  }
  __asm__ volatile("udf #0");
}
