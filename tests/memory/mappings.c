/* Linux's memory calls as a program sees them. Each line of output must be what Linux prints. */

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE 4096L
#define RW (PROT_READ | PROT_WRITE)
#define ZEROS (MAP_PRIVATE | MAP_ANONYMOUS)
#define SHOW(value) printf("%d: %s = %ld\n", __LINE__, #value, (long)(value))
#define ERROR_OF(call) (errno = 0, (long)(call) == -1 ? errno : 0)

static sigjmp_buf escape;

static void caught(int signal) { siglongjmp(escape, signal); }

/* The signal that an access raises, or 0. */
static int touch(volatile char *at, int write) {
  int signal = sigsetjmp(escape, 1);
  if (signal == 0 && write) *at = *at;
  else if (signal == 0) (void)*at;
  return signal;
}

static int file_of(const char *name, long size) {
  int fd = open(name, O_RDWR | O_CREAT | O_TRUNC, 0600);
  char page[PAGE];
  for (long at = 0; at < size; at += PAGE) {
    memset(page, 'a' + at / PAGE % 26, PAGE);
    if (write(fd, page, size - at < PAGE ? size - at : PAGE) < 0) abort();
  }
  return fd;
}

static int byte_at(int fd, long offset) {
  unsigned char byte;
  return pread(fd, &byte, 1, offset) == 1 ? byte : -1;
}

static void protections(void) {
  char *memory = mmap(0, 3 * PAGE, RW, ZEROS, -1, 0);
  memset(memory, 7, 3 * PAGE);
  SHOW(mprotect(memory + PAGE, PAGE, PROT_READ));
  SHOW(touch(memory + PAGE - 1, 1));
  SHOW(touch(memory + PAGE, 1));
  SHOW(touch(memory + PAGE, 0));
  SHOW(mprotect(memory + PAGE, PAGE, PROT_NONE));
  SHOW(touch(memory + PAGE, 0));
  SHOW(mprotect(memory, 3 * PAGE, RW));
  SHOW(memory[PAGE]++);
  SHOW(munmap(memory + PAGE, PAGE));
  SHOW(touch(memory + PAGE, 0));
  SHOW(ERROR_OF(mprotect(memory, 3 * PAGE, RW)));
  SHOW(madvise(memory, PAGE, MADV_DONTNEED));
  SHOW(memory[0] + memory[2 * PAGE]);
}

static void generated_code(void) {
  unsigned *code = mmap(0, PAGE, RW, ZEROS, -1, 0);
  for (unsigned value = 1; value < 4; value++) {
    mprotect(code, PAGE, RW);
    code[0] = 0x52800000 | value << 5; /* mov w0, #value */
    code[1] = 0xd65f03c0;              /* ret */
    __builtin___clear_cache((char *)code, (char *)(code + 2));
    mprotect(code, PAGE, PROT_READ | PROT_EXEC);
    SHOW(((int (*)(void))code)());
  }
}

static void remapping(void) {
  long size = PAGE, wrong = 0;
  char *memory = mmap(0, size, RW, ZEROS, -1, 0);
  for (memory[0] = 1; size < 512 * PAGE; size *= 2) {
    memory = mremap(memory, size, 2 * size, MREMAP_MAYMOVE);
    for (long at = size; at < 2 * size; at += PAGE) wrong += memory[at], memory[at] = at / PAGE + 1;
  }
  for (long at = 0; at < size; at += PAGE) wrong += memory[at] != (char)(at / PAGE + 1);
  SHOW(wrong);
  SHOW(mremap(memory, size, PAGE, 0) == memory);
  SHOW(touch(memory + PAGE, 0));
}

static void forking(void) {
  volatile long *own = mmap(0, PAGE, RW, ZEROS, -1, 0);
  volatile long *shared = mmap(0, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  volatile char *file = mmap(0, PAGE, RW, MAP_SHARED, file_of("forked", PAGE), 0);
  *own = 5;
  if (fork() == 0) {
    *shared = ++*own;
    *file = 'F';
    _exit(0);
  }
  wait(0);
  SHOW(*own);
  SHOW(*shared);
  SHOW(*file);
}

static void coherence(void) {
  int fd = file_of("coherent", 3 * PAGE + 10);
  volatile char *shared = mmap(0, 5 * PAGE, RW, MAP_SHARED, fd, 0);
  volatile char *own = mmap(0, 4 * PAGE, RW, MAP_PRIVATE, fd, 0);
  shared[1] = 'S';
  SHOW(byte_at(fd, 1));
  shared[1] = 'T';
  SHOW(byte_at(fd, 1));
  SHOW(own[1]);
  own[2] = 'P';
  SHOW(byte_at(fd, 2) + shared[2]);
  SHOW(pwrite(fd, "WX", 2, PAGE - 1));
  SHOW(shared[PAGE - 1] + shared[PAGE]);
  SHOW(own[PAGE - 1]);
  SHOW(shared[3 * PAGE + 10]);
  SHOW(touch(shared + 4 * PAGE, 0));
  SHOW(ftruncate(fd, 5 * PAGE));
  SHOW(touch(shared + 4 * PAGE, 1));
  SHOW(ftruncate(fd, PAGE + 5));
  SHOW(shared[PAGE + 4] + shared[PAGE + 5]);
  SHOW(touch(shared + 2 * PAGE, 0));
  /* A call whose buffer is a mapping of its own file. */
  SHOW(pread(fd, (char *)shared + 100, 2, PAGE - 1));
  SHOW(pwrite(fd, (char *)shared + 100, 2, 200));
  SHOW(byte_at(fd, 201));
  shared[300] = 'U';
  SHOW(msync((char *)shared, PAGE, MS_SYNC));
  shared[301] = 'V';
  munmap((char *)shared, 5 * PAGE);
  SHOW(byte_at(fd, 300) + byte_at(fd, 301));
  SHOW(lseek(fd, 0, SEEK_END));

  int reader = open("coherent", O_RDONLY);
  SHOW(ERROR_OF(mmap(0, PAGE, RW, MAP_SHARED, reader, 0)));
  SHOW(ERROR_OF(mprotect(mmap(0, PAGE, PROT_READ, MAP_SHARED, reader, 0), PAGE, RW)));
  SHOW(ERROR_OF(mmap(0, PAGE, PROT_READ, MAP_SHARED, open("coherent", O_WRONLY), 0)));
  SHOW(ERROR_OF(mmap(0, PAGE, PROT_READ, MAP_SHARED, open(".", O_RDONLY), 0)));
  SHOW(ERROR_OF(mmap(0, PAGE, PROT_READ, MAP_SHARED, 999, 0)));
  SHOW(*(char *)mmap(0, PAGE, RW, MAP_PRIVATE, open("/dev/zero", O_RDWR), 0));
}

/* The pages that outlive a file's last mapping must not hide a later change. */
static void rewriting(void) {
  int fd = file_of("rewritten", PAGE);
  for (char value = '1'; value < '4'; value++) {
    SHOW(pwrite(fd, &value, 1, 0));
    char *memory = mmap(0, PAGE, PROT_READ, MAP_PRIVATE, fd, 0);
    SHOW(*memory);
    munmap(memory, PAGE);
  }
  char *memory = mmap(0, PAGE, RW, MAP_SHARED, fd, 0);
  close(fd);
  unlink("rewritten");
  SHOW(++*memory);
}

/* Larger than the frames that the test allows, and still mapped when the program ends. */
static void large_file(void) {
  long pages = 600, wrong = 0;
  int fd = file_of("large", pages * PAGE);
  char *memory = mmap(0, pages * PAGE, RW, MAP_SHARED, fd, 0);
  for (long step = 0; step < pages; step++) memory[step * 7 % pages * PAGE + 9] = step;
  for (long step = 0; step < pages; step++) {
    wrong += byte_at(fd, step * 7 % pages * PAGE + 9) != (step & 255);
  }
  SHOW(wrong);
  for (long page = 0; page < pages; page++) memory[page * PAGE + 10] = '!';
}

static long *counters;

static void *add(void *unused) {
  for (long page = 0; page < 300; page++) {
    __atomic_fetch_add(&counters[page * PAGE / 8], 1, __ATOMIC_SEQ_CST);
  }
  return unused;
}

static void threads(void) {
  pthread_t all[4];
  long sum = 0;
  counters = mmap(0, 300 * PAGE, RW, ZEROS, -1, 0);
  for (int at = 0; at < 4; at++) pthread_create(&all[at], 0, add, 0);
  for (int at = 0; at < 4; at++) pthread_join(all[at], 0);
  for (long page = 0; page < 300; page++) sum += counters[page * PAGE / 8];
  SHOW(sum);
}

static long descend(long depth) {
  volatile char frame[1000];
  frame[0] = 1;
  return depth == 0 ? 0 : descend(depth - 1) + frame[0];
}

int main(void) {
  setvbuf(stdout, 0, _IOLBF, 0);
  signal(SIGSEGV, caught);
  signal(SIGBUS, caught);
  protections();
  generated_code();
  remapping();
  forking();
  coherence();
  rewriting();
  threads();
  SHOW(descend(4000));
  large_file();
}
