/* The SOS system calls: by number, as the SOS manual gives them, and through sos.h. */

#include "../processes/check.h"
#include <sos.h>
#include <sys/stat.h>

#define CALL(...) CALL_(SOS_SYSCALL_##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define CALL_(...) CALL__(__VA_ARGS__)
#define CALL__(n, a, b, c, d, e, f, ...) \
  sos_syscall(n, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
#define PATH(text) text, sizeof text - 1
#define RW (PROT_READ | PROT_WRITE)
#define PAGE 4096

CASE(files_by_number) {
  char text[16] = "";
  long file = CALL(OPEN, PATH("made"), O_RDWR);
  SAME(CALL(WRITE, file, "hello", 5), 5);
  CALL(CLOSE, file);
  SAME(CALL(WRITE, file, "x", 1), -EBADF);
  file = CALL(OPEN, PATH("made"), O_RDONLY);
  SAME(CALL(WRITE, file, "x", 1), -EBADF);
  SAME(CALL(READ, file, text, 3), 3);
  SAME(read(file, text + 3, 9), 2);
  SAME(CALL(READ, file, text, 3), 0);
  CHECK(!strcmp(text, "hello"));
  SAME(CALL(STAT, PATH("absent")), -ENOENT);
  SAME(sos_syscall(5, 0, 0, 0, 0, 0, 0), -ENOSYS);
}

CASE(files_by_name) {
  sos_stat_t status;
  char name[N_NAME];
  CHECK(mkdir("folder", 0777) == 0 && chdir("folder") == 0);
  int file = sos_open("only", O_WRONLY);
  SAME(sos_write(file, "abc", 3), 3);
  SAME(sos_close(file), 0);
  SAME(sos_close(file), -1);
  SAME(sos_stat("only", &status), 0);
  CHECK(status.st_type == ST_FILE && status.st_size == 3);
  SAME(status.st_fmode, FM_READ | FM_WRITE);
  CHECK(labs(status.st_ctime / 1000 - time(0)) < 60);
  SAME(sos_stat("console", &status), 0);
  SAME(status.st_type, ST_SPECIAL);
  SAME(sos_getdirent(0, name, sizeof name), 4);
  CHECK(!strcmp(name, "only"));
  SAME(sos_getdirent(1, name, sizeof name), 0);
  SAME(sos_getdirent(2, name, sizeof name), -1);
  SAME(CALL(OPENDIR, PATH("only")), -ENOTDIR);
}

CASE(the_console_has_one_reader) {
  int first = sos_sys_open("console", O_RDONLY);
  CHECK(first >= 0);
  FAILS(sos_sys_open("console", O_RDWR), EBUSY);
  CHECK(sos_sys_open("console", O_WRONLY) >= 0);
  sos_sys_close(first);
  CHECK(sos_sys_open("console", O_RDONLY) >= 0);
}

CASE(memory) {
  char *region = (char *)CALL(MMAP, 0, 3 * PAGE - 1, RW, MAP_ANON);
  region[3 * PAGE - 1] = region[0] + 7;
  SAME(CALL(MUNMAP, region + PAGE, PAGE), 1);
  SAME(region[3 * PAGE - 1], 7);
  SAME(end_of(CHILD(region[PAGE] = 1)), SIGSEGV);
  SAME(CALL(MUNMAP, region + 1, PAGE), -EINVAL);
  SAME(CALL(MMAP, 0, PAGE, 0, MAP_ANON), -EINVAL);
  SAME(CALL(MMAP, 0, PAGE, RW, 0), -EINVAL);
  char *end = (char *)CALL(BRK);
  SAME(CALL(BRK, end + 100000), end + 100000);
  end[99999] = 1;
}

static int descend(int pages) {
  volatile char frame[PAGE];
  frame[0] = 1;
  return pages == 0 ? 0 : descend(pages - 1) + frame[0];
}

CASE(the_stack_grows_to_its_limit) {
  SAME(CALL(GROW_STACK, 64), 64);
  SAME(end_of(CHILD(descend(100))), SIGSEGV);
  SAME(CALL(GROW_STACK, 5000), 5000);
  SAME(descend(4000), 4000);
}

CASE(shared_pages) {
  volatile int *page = sos_mmap(PAGE, RW);
  SAME(sos_share_vm((void *)0x2000000000, PAGE, 1), -1);
  SAME(sos_share_vm((char *)page + 1, PAGE, 1), -1);
  pid_t child = CHILD(SAME(sos_share_vm((void *)page, PAGE, 1), 0); while (*page != 5) usleep(100); *page = 6);
  SAME(sos_share_vm((void *)page, PAGE, 1), 0);
  *page = 5;
  SAME(end_of(child), 0);
  SAME(*page, 6);
}

CASE(time_passes) {
  long start = CALL(TIMESTAMP);
  SAME(CALL(USLEEP, 1500), 1);
  sos_usleep(2500);
  sos_sys_usleep(6);
  long elapsed = sos_sys_time_stamp() - start;
  CHECK(elapsed >= 10000 && elapsed < 11000);
}

CASE(processes) {
  sos_process_t list[8];
  SAME(CALL(MY_ID), getpid());
  pid_t spinner = CALL(PROC_NEW, PATH("spin"));
  int count = CALL(LIST_PROC, list, 8), found = 0;
  for (int at = 0; at < count; at++) found += list[at].pid == spinner && strstr(list[at].command, "spin");
  SAME(found, 1);
  SAME(sos_process_status(list, 1), 1);
  pid_t waiters[2];
  for (int at = 0; at < 2; at++) waiters[at] = CHILD(SAME(CALL(WAITPID, spinner), spinner));
  sos_usleep(50000);
  SAME(CALL(PROC_DEL, spinner), 1);
  for (int at = 0; at < 2; at++) SAME(end_of(waiters[at]), 0);
  SAME(CALL(PROC_DEL, 30000), -ESRCH);
  SAME(CALL(PROC_NEW, PATH("absent")), -ENOENT);
}

CASE(bad_pointers_and_lengths) {
  char *pages = sos_mmap(4 * PAGE, RW), *hole = pages + 2 * PAGE, *constant = pages + 3 * PAGE;
  CHECK(sos_munmap(hole, PAGE) == 0 && mprotect(constant, PAGE, PROT_READ) == 0);
  int file = sos_open("data", O_RDWR), folder = sos_opendir("/boot");
  SAME(sos_write(file, constant, 100), 100);
  char *unreadable[] = {0, hole, (char *)-8, (char *)(1L << 48)};
  for (int at = 0; at < 5; at++) {
    char *bad = at < 4 ? unreadable[at] : constant;
    lseek(file, 0, SEEK_SET);
    SAME(CALL(READ, file, bad, 10), -EFAULT);
    SAME(CALL(DIRREAD, folder, 0, bad, N_NAME), -EFAULT);
    SAME(CALL(LIST_PROC, bad, 4), -EFAULT);
    if (bad == constant) break;
    SAME(CALL(WRITE, file, bad, 10), -EFAULT);
    SAME(CALL(OPEN, bad, 4, O_RDONLY), -EFAULT);
    SAME(CALL(STAT, bad, 4), -EFAULT);
    SAME(CALL(OPENDIR, bad, 4), -EFAULT);
    SAME(CALL(PROC_NEW, bad, 4), -EFAULT);
  }

  char *across = strcpy(pages + PAGE - 2, "data");
  CHECK(CALL(OPEN, across, 4, O_RDONLY) >= 0);
  SAME(CALL(READ, file, across, 50), 50);
  SAME(across[3], 0);
  SAME(CALL(LIST_PROC, across, 1), 1);
  long partial = CALL(READ, file, hole - 4, 50);
  CHECK(partial == 4 || partial == -EFAULT);

  for (long huge = 1L << 40; huge; huge = huge == -1 ? 0 : -1) {
    CHECK(CALL(READ, file, pages, huge) <= 100);
    CHECK(CALL(WRITE, file, pages, huge) <= 2 * PAGE);
    CHECK(CALL(OPEN, strcpy(pages, "no/where"), huge, O_RDONLY) < 0);
    CHECK(CALL(PROC_NEW, pages, huge) < 0);
    CHECK(CALL(DIRREAD, folder, 0, pages, huge) < N_NAME);
    CHECK(CALL(LIST_PROC, pages, huge) < 8);
    CHECK(CALL(MUNMAP, pages, huge) < 0);
  }
  CHECK(CALL(MMAP, 0, 1L << 60, RW, MAP_ANON) < 0);
  CHECK(CALL(BRK, 1L << 60) < 0);
}

int main(int count, char **words) { return run_cases(count, words); }
