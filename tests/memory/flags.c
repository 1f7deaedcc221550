/* Every flag of the memory calls acts as on Linux, or is refused as on Linux. */

#include "../linux/expect.h"

#define MIB (1L << 20)
#define READS(at) IN_CHILD((void)*(volatile char *)(at))
#define WRITES(at) IN_CHILD(*(volatile char *)(at) = 1)

/* The rest of a line that smaps has for the region at `address`. */
static char *smaps_field(void *address, const char *name) {
  char start[32];
  sprintf(start, "\n%08lx-", (long)address);
  char *field = strstr(strstr(text_of("/proc/self/smaps"), start), name) + strlen(name);
  return strtok(field, "\n");
}

static long smaps_pages(void *address, const char *name) {
  return atol(smaps_field(address, name)) / 4;
}

static int has_flag(void *address, const char *flag) {
  return strstr(smaps_field(address, "VmFlags:"), flag) != NULL;
}

/* A region with nothing mapped for 8 MiB on either side. */
static char *alone(long size, int protection, int flags) {
  char *room = mmap(0, 16 * MIB + size, PROT_NONE, ZEROS, -1, 0);
  munmap(room, 16 * MIB + size);
  return mmap(room + 8 * MIB, size, protection, flags | MAP_FIXED, -1, 0);
}

static int file_of(long size, int flags) {
  int fd = open("file", O_RDWR | O_CREAT, 0600);
  WORKS(ftruncate(fd, size));
  close(fd);
  return open("file", flags);
}

static void adding_write(void) {
  int fd = file_of(PAGE, O_RDWR);
  char *memory = mmap(0, PAGE, PROT_READ, MAP_SHARED, fd, 0), byte;
  IS(*memory, 0);
  WORKS(mprotect(memory, PAGE, RW));
  *memory = 7;
  IS((pread(fd, &byte, 1, 0), byte), 7);

  int reader = open("file", O_RDONLY);
  FAILS(mprotect(mmap(0, PAGE, PROT_READ, MAP_SHARED, reader, 0), PAGE, RW), EACCES);
  WORKS(mprotect(mmap(0, PAGE, PROT_READ, MAP_PRIVATE, reader, 0), PAGE, RW));
  FAILS(mprotect(mmap(0, PAGE, PROT_READ, MAP_SHARED, open("/dev/zero", O_RDONLY), 0), PAGE, RW),
        EACCES);

  memory = mmap(0, PAGE, PROT_READ, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  IS(WRITES(memory), SIGSEGV);
  IS(IN_CHILD(mprotect(memory, PAGE, RW); *memory = 3), 0);
  IS(*memory, 3);

  memory = mmap(0, PAGE, PROT_READ, MAP_SHARED, open("file", O_RDWR | O_APPEND), 0);
  WORKS(mprotect(memory, PAGE, RW));
  IS(IN_CHILD(*memory = 9; msync(memory, PAGE, MS_SYNC)), 0);
  IS((pread(fd, &byte, 1, 0), byte), 9);
  IS(lseek(fd, 0, SEEK_END), PAGE);
}

static void seals(void) {
  int fd = memfd_create("sealed", MFD_ALLOW_SEALING);
  WORKS(ftruncate(fd, PAGE));
  char *memory = mmap(0, PAGE, PROT_READ, MAP_SHARED, fd, 0);
  WORKS(mprotect(memory, PAGE, RW));
  FAILS(fcntl(fd, F_ADD_SEALS, F_SEAL_WRITE), EBUSY);
  munmap(memory, PAGE);
  WORKS(fcntl(fd, F_ADD_SEALS, F_SEAL_FUTURE_WRITE));
  FAILS(mmap(0, PAGE, RW, MAP_SHARED, fd, 0), EPERM);
  FAILS(mprotect(mmap(0, PAGE, PROT_READ, MAP_SHARED, fd, 0), PAGE, RW), EACCES);
  WORKS(mmap(0, PAGE, RW, MAP_PRIVATE, fd, 0));
}

static void growing_down(void) {
  char *top = alone(PAGE, RW, ZEROS | MAP_GROWSDOWN);
  IS(has_flag(top, "gd"), 1);
  top[-1] = 1;
  top[-10 * PAGE] = 2;
  IS(smaps_pages(top - 10 * PAGE, "Size:"), 11);
  IS(top[-1] + top[-5 * PAGE], 1);
  /* It keeps 1 MiB away from an accessible neighbour, and stays within RLIMIT_STACK. */
  mmap(top - 4 * MIB, PAGE, RW, ZEROS | MAP_FIXED, -1, 0);
  IS(WRITES(top - 3 * MIB + PAGE), 0);
  IS(WRITES(top - 3 * MIB), SIGSEGV);
  IS(IN_CHILD(set_limit(RLIMIT_STACK, MIB); top[-MIB + PAGE] = 1), 0);
  IS(IN_CHILD(set_limit(RLIMIT_STACK, MIB); top[-MIB] = 1), SIGSEGV);
  IS(mmap(top - 11 * PAGE, PAGE, RW, ZEROS, -1, 0) == top - 11 * PAGE, 0);
  WORKS(mprotect(top, PAGE, PROT_READ | PROT_GROWSDOWN));
  IS(WRITES(top - 10 * PAGE), SIGSEGV);

  char *plain = alone(PAGE, RW, ZEROS);
  IS(WRITES(plain - 1), SIGSEGV);
  FAILS(mprotect(plain, PAGE, RW | PROT_GROWSDOWN), EINVAL);
  FAILS(mprotect(plain, PAGE, RW | PROT_GROWSUP), EINVAL);
  FAILS(mprotect(plain, 0, RW | PROT_GROWSUP | PROT_GROWSDOWN), EINVAL);
  FAILS(mmap(0, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS | MAP_GROWSDOWN, -1, 0), EINVAL);
  FAILS(mmap(0, PAGE, RW, MAP_PRIVATE | MAP_GROWSDOWN, file_of(PAGE, O_RDWR), 0), EINVAL);
}

static void map_flags(void) {
  int fd = file_of(PAGE, O_RDWR);
  FAILS(mmap(0, PAGE, RW, MAP_SHARED_VALIDATE | MAP_SYNC, fd, 0), EOPNOTSUPP);
  FAILS(mmap(0, PAGE, RW, MAP_SHARED_VALIDATE | MAP_ANONYMOUS, -1, 0), EINVAL);
  FAILS(mmap(0, PAGE, RW, MAP_SHARED | MAP_HUGETLB, fd, 0), EINVAL);
  FAILS(mmap(0, 0, RW, MAP_SHARED, 999, 0), EBADF);
  WORKS(mmap(0, PAGE, RW, MAP_SHARED_VALIDATE | MAP_NORESERVE | MAP_STACK, fd, 0));
  IS(smaps_pages(alone(8 * PAGE, RW, ZEROS | MAP_POPULATE), "Rss:"), 8);
  IS(smaps_pages(alone(8 * PAGE, RW, ZEROS | MAP_POPULATE | MAP_NONBLOCK), "Rss:"), 0);
  IS(smaps_pages(alone(4 * PAGE, RW, ZEROS | MAP_LOCKED), "Locked:"), 4);
}

/* What lies before a hole is changed, although the call fails. */
static void holes(void) {
  char *memory = alone(3 * PAGE, RW, ZEROS);
  munmap(memory + PAGE, PAGE);
  FAILS(mlock(memory, 3 * PAGE), ENOMEM);
  IS(has_flag(memory, "lo") - has_flag(memory + 2 * PAGE, "lo"), 1);
  FAILS(munlock(memory, 3 * PAGE), ENOMEM);
  IS(has_flag(memory, "lo"), 0);
  FAILS(msync(memory, 3 * PAGE, MS_SYNC), ENOMEM);
  FAILS(mprotect(memory, 3 * PAGE, PROT_READ), ENOMEM);
  IS(WRITES(memory), SIGSEGV);
  IS(WRITES(memory + 2 * PAGE), 0);
}

static void advice(void) {
  char *memory = alone(4 * PAGE, RW, ZEROS);
  WORKS(madvise(memory, 4 * PAGE, MADV_RANDOM));
  IS(has_flag(memory, "rr"), 1);
  WORKS(madvise(memory, 4 * PAGE, MADV_SEQUENTIAL));
  IS(has_flag(memory, "sr") - has_flag(memory, "rr"), 1);
  WORKS(madvise(memory, 4 * PAGE, MADV_NORMAL));
  WORKS(madvise(memory, 4 * PAGE, MADV_WILLNEED));
  IS(smaps_pages(memory, "Rss:"), 0);
  WORKS(madvise(memory, 4 * PAGE, MADV_POPULATE_WRITE));
  IS(smaps_pages(memory, "Private_Dirty:"), 4);
  IN_CHILD(IS(smaps_pages(memory, "Shared_Dirty:"), 4); IS(smaps_pages(memory, "Pss:"), 2));
  *memory = 1;
  WORKS(madvise(memory, 4 * PAGE, MADV_WIPEONFORK));
  IN_CHILD(IS(*memory, 0));
  WORKS(madvise(memory, 4 * PAGE, MADV_DONTFORK));
  IS(READS(memory), SIGSEGV);
  FAILS(madvise(memory, PAGE, MADV_REMOVE), EINVAL);
  FAILS(madvise(alone(PAGE, PROT_READ, ZEROS), PAGE, MADV_POPULATE_WRITE), EINVAL);
  /* Whether Linux has these depends on how it was built. Where it accepts them, they show. */
  IS(madvise(memory, 4 * PAGE, MADV_HUGEPAGE) ? errno == EINVAL : has_flag(memory, "hg"), 1);
  IS(madvise(memory, 4 * PAGE, MADV_MERGEABLE) ? errno == EINVAL : has_flag(memory, "mg"), 1);

  char *shared = mmap(0, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  *shared = 1;
  FAILS(madvise(shared, PAGE, MADV_FREE), EINVAL);
  IS((madvise(shared, PAGE, MADV_DONTNEED), *shared), 1);
  IS((madvise(shared, PAGE, MADV_REMOVE), *shared), 0);

  char *file = mmap(0, 64 * PAGE, PROT_READ, MAP_SHARED, file_of(8 * PAGE, O_RDONLY), 0);
  WORKS(madvise(file, 64 * PAGE, MADV_WILLNEED));
  FAILS(madvise(file, 64 * PAGE, MADV_POPULATE_READ), EFAULT);
}

static void locking(void) {
  FAILS(mlock(alone(PAGE, PROT_NONE, ZEROS), PAGE), ENOMEM);
  char *memory = alone(4 * PAGE, RW, ZEROS);
  WORKS(mlock2(memory, 4 * PAGE, MLOCK_ONFAULT));
  IS(smaps_pages(memory, "Rss:"), 0);
  FAILS(madvise(memory, PAGE, MADV_DONTNEED), EINVAL);
  FAILS(msync(memory, PAGE, MS_INVALIDATE), EBUSY);
  *memory = 5;
  char *moved = mremap(memory, 4 * PAGE, 4 * PAGE, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, 0);
  IS(*moved - *memory, 5);
  IS(has_flag(memory, "lo"), 0);
}

static void limit_on_locking(void) {
  char *memory = alone(8 * PAGE, RW, ZEROS);
  set_limit(RLIMIT_MEMLOCK, 4 * PAGE);
  become(1000);
  FAILS(mlock(memory, 5 * PAGE), ENOMEM);
  WORKS(mlock(memory, 3 * PAGE));
  WORKS(mlock(memory, 4 * PAGE));
  FAILS(mmap(0, PAGE, RW, ZEROS | MAP_LOCKED, -1, 0), EAGAIN);
  FAILS(mlockall(MCL_CURRENT), ENOMEM);
  WORKS(mlockall(MCL_FUTURE));
  FAILS(mmap(0, PAGE, RW, ZEROS, -1, 0), EAGAIN);
  WORKS(munlockall());
  set_limit(RLIMIT_MEMLOCK, 0);
  FAILS(mlock(memory, PAGE), EPERM);
  FAILS(mlockall(MCL_FUTURE), EPERM);
  FAILS(mmap(0, PAGE, RW, ZEROS | MAP_LOCKED, -1, 0), EPERM);
}

static void limit_on_data(void) {
  set_limit(RLIMIT_DATA, 32 * MIB);
  FAILS(mmap(0, 32 * MIB, RW, ZEROS, -1, 0), ENOMEM);
  FAILS(sbrk(32 * MIB), ENOMEM);
  WORKS(mmap(0, 32 * MIB, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  char *memory = mmap(0, 32 * MIB, PROT_READ, ZEROS, -1, 0);
  FAILS(mprotect(memory, 32 * MIB, RW), ENOMEM);
  WORKS(mprotect(memory, 16 * MIB, RW));
}

int main(void) {
  set_limit(RLIMIT_CORE, 0);
  void (*parts[])(void) = {adding_write, seals,   growing_down,     map_flags,    holes,
                           advice,       locking, limit_on_locking, limit_on_data};
  for (unsigned at = 0; at < sizeof parts / sizeof *parts; at++) IS(IN_CHILD(parts[at]()), 0);
  puts("done");
}
