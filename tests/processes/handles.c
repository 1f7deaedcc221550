/* Processes and programs as files: pidfds, clone3, the running program, and /proc. */

#include "check.h"

#include <linux/sched.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/inotify.h>
#include <sys/prctl.h>
#include <sys/sendfile.h>
#include <sys/stat.h>

static int open_pidfd(pid_t pid, int flags) { return syscall(SYS_pidfd_open, pid, flags); }
static int send_by(int pidfd, int signal) { return syscall(SYS_pidfd_send_signal, pidfd, signal, 0, 0); }
static long clone_with(struct clone_args *request, size_t size) { return syscall(SYS_clone3, request, size); }

/* The start of a file, whose path is made as by printf. */
#define TEXT(...)                             \
  ({                                          \
    char path[99];                            \
    snprintf(path, sizeof path, __VA_ARGS__); \
    text_of(path);                            \
  })

static char *text_of(const char *path) {
  static char text[8192];
  int file = open(path, O_RDONLY), length = read(file, text, sizeof text - 1);
  text[length < 0 ? 0 : length] = 0;
  close(file);
  return text;
}

static char *link_of(const char *path) {
  static char text[999];
  int length = readlink(path, text, sizeof text - 1);
  CHECK(length > 0);
  text[length] = 0;
  return text;
}

static int copy_self(int to) {
  int from = open("/proc/self/exe", O_RDONLY);
  while (sendfile(to, from, 0, 1 << 20) > 0) {}
  close(from);
  return to;
}

/* Runs "copy" until it is killed. */
static pid_t run_copy(void) {
  int ends[2];
  CHECK(!pipe2(ends, O_CLOEXEC));
  pid_t child = CHILD(execl("./copy", "copy", "--idle", (char *)0); _exit(1));
  close(ends[1]);
  SAME(read(ends[0], &(char){0}, 1), 0);
  /* Linux closes the pipe before it has mapped the program. */
  while (!strstr(TEXT("/proc/%d/cmdline", child), "copy")) usleep(500);
  return child;
}

CASE(a_pidfd_signals_polls_and_waits) {
  pid_t child = CHILD(idle());
  int pidfd = open_pidfd(child, 0), eager = open_pidfd(child, O_NONBLOCK), epoll = epoll_create1(0);
  struct pollfd watch = {pidfd, POLLIN, 0};
  struct epoll_event event = {EPOLLIN | EPOLLET, {0}};
  siginfo_t info;
  SAME(fcntl(pidfd, F_GETFD), FD_CLOEXEC);
  SAME(atoi(strstr(TEXT("/proc/self/fdinfo/%d", pidfd), "Pid:") + 4), child);
  SAME(poll(&watch, 1, 1), 0);
  SAME(epoll_ctl(epoll, EPOLL_CTL_ADD, pidfd, &event), 0);
  FAILS(waitid(P_PIDFD, eager, &info, WEXITED), EAGAIN);
  FAILS(read(pidfd, &info, 8), EINVAL);
  pid_t killer = CHILD(usleep(3000); SAME(send_by(pidfd, SIGTERM), 0));
  SAME(poll(&watch, 1, -1), 1);
  SAME(epoll_wait(epoll, &event, 1, -1), 1);
  SAME(end_of(killer), 0);
  SAME(send_by(pidfd, 0), 0);
  SAME(waitid(P_PIDFD, pidfd, &info, WEXITED), 0);
  CHECK(info.si_pid == child && info.si_code == CLD_KILLED && info.si_status == SIGTERM);
  FAILS(send_by(pidfd, 0), ESRCH);
  FAILS(waitid(P_PIDFD, pidfd, &info, WEXITED), ECHILD);
  FAILS(open_pidfd(child, 0), ESRCH);
  SAME(atoi(strstr(TEXT("/proc/self/fdinfo/%d", pidfd), "Pid:") + 4), -1);
  FAILS(open_pidfd(0, 0), EINVAL);
  FAILS(open_pidfd(getpid(), 1), EINVAL);
  FAILS(send_by(epoll, 0), EBADF);
  FAILS(waitid(P_PIDFD, epoll, &info, WEXITED), EBADF);
  SAME(send_by(open("/proc/self", O_DIRECTORY), 0), 0);
}

CASE(clone3_gives_a_pidfd_and_checks_its_request) {
  int pidfd = -1, lowest = dup(1);
  struct sigaction action;
  siginfo_t info;
  close(lowest);
  signal(SIGUSR1, _exit);
  signal(SIGUSR2, SIG_IGN);
  struct clone_args request = {.flags = CLONE_PIDFD | CLONE_CLEAR_SIGHAND, .pidfd = (long)&pidfd, .exit_signal = SIGCHLD};
  if (clone_with(&request, sizeof request) == 0) {
    FAILS(fcntl(lowest, F_GETFD), EBADF);
    CHECK(!sigaction(SIGUSR1, 0, &action) && action.sa_handler == SIG_DFL);
    CHECK(!sigaction(SIGUSR2, 0, &action) && action.sa_handler == SIG_IGN);
    _exit(7);
  }
  SAME(pidfd, lowest);
  CHECK(!waitid(P_PIDFD, pidfd, &info, WEXITED) && info.si_status == 7);
  if (syscall(SYS_clone, CLONE_PIDFD | SIGCHLD, 0, &pidfd, 0, 0) == 0) _exit(8);
  CHECK(!waitid(P_PIDFD, pidfd, &info, WEXITED) && info.si_status == 8);

  request.pidfd = 8;
  FAILS(clone_with(&request, sizeof request), EFAULT);
  request.pidfd = (long)&pidfd;
  CHECK(!setrlimit(RLIMIT_NOFILE, &(struct rlimit){1, 1}));
  FAILS(clone_with(&request, sizeof request), EMFILE);
  FAILS(clone_with(&request, 56), EINVAL);
  struct { struct clone_args known; char later[512]; } longer = {.later[500] = 1};
  FAILS(clone_with(&longer.known, sizeof longer), E2BIG);
  struct clone_args wrong[] = {
      {.flags = SIGCHLD}, {.exit_signal = 65}, {.stack = 4096}, {.flags = 1L << 60}, {.set_tid_size = 1},
      {.flags = CLONE_DETACHED}, {.flags = CLONE_PARENT, .exit_signal = SIGCHLD}};
  for (int index = 0; index < 7; index++) FAILS(clone_with(wrong + index, sizeof *wrong), EINVAL);
  FAILS(wait(0), ECHILD);
}

CASE(a_running_program_is_its_file) {
  char exe[99];
  struct stat before, after;
  int file = copy_self(creat("copy", 0755));
  FAILS(execl("./copy", "copy", "--idle", (char *)0), ETXTBSY);
  fstat(file, &before);
  close(file);
  pid_t child = run_copy();
  sprintf(exe, "/proc/%d/exe", child);
  FAILS(open("copy", O_WRONLY), ETXTBSY);
  FAILS(open("copy", O_RDONLY | O_TRUNC), ETXTBSY);
  FAILS(truncate("copy", 0), ETXTBSY);
  SAME(rename("copy", "moved"), 0);
  SAME(strcmp(strrchr(link_of(exe), '/'), "/moved"), 0);
  CHECK(strstr(TEXT("/proc/%d/maps", child), "/moved\n"));
  SAME(unlink("moved") | close(creat("moved", 0644)) | unlink("moved"), 0);
  SAME(strcmp(strrchr(link_of(exe), '/'), "/moved (deleted)"), 0);
  CHECK(strstr(TEXT("/proc/%d/maps", child), "/moved (deleted)\n"));
  CHECK(!stat(exe, &after) && after.st_ino == before.st_ino && after.st_size == before.st_size);
  SAME(strncmp(text_of(exe), "\177ELF", 4), 0);
  SAME(end_of(CHILD(execl(exe, "again", "--exit", (char *)0))), EXITED(5));
  kill(child, SIGKILL);
  end_of(child);
}

CASE(running_a_file_is_seen_and_ends) {
  struct inotify_event event;
  close(copy_self(creat("copy", 0755)));
  int watcher = inotify_init(), seen = 0;
  inotify_add_watch(watcher, "copy", IN_ALL_EVENTS);
  SAME(end_of(CHILD(execl("./copy", "copy", "--exit", (char *)0))), EXITED(5));
  SAME(close(open("copy", O_WRONLY)), 0);
  while (!(seen & IN_CLOSE_NOWRITE) && read(watcher, &event, sizeof event) > 0) seen |= event.mask;
  SAME(seen & ~IN_CLOSE_WRITE, IN_OPEN | IN_ACCESS | IN_CLOSE_NOWRITE);
  unlink("copy");
}

CASE(a_descriptor_can_be_run) {
  char *words[] = {"copy", "--exit", 0};
  SAME(end_of(CHILD(fexecve(copy_self(memfd_create("copy", MFD_CLOEXEC)), words, environ))), EXITED(5));
  int script = creat("script", 0755);
  dprintf(script, "#!%s --exit\n", link_of("/proc/self/exe"));
  FAILS(execv("./script", words), ETXTBSY);
  close(script);
  SAME(end_of(CHILD(fexecve(open("script", O_PATH), words, environ))), EXITED(5));
  FAILS(fexecve(open("script", O_RDONLY | O_CLOEXEC), words, environ), ENOENT);
  unlink("script");
}

static pthread_barrier_t meeting;
static pid_t other;

static void *visit(void *unused) {
  other = gettid();
  SAME(atoi(strrchr(link_of("/proc/thread-self"), '/') + 1), other);
  pthread_barrier_wait(&meeting);
  pthread_barrier_wait(&meeting);
  return 0;
}

CASE(each_thread_has_a_folder_while_it_lives) {
  char path[99], name[16];
  pthread_barrier_init(&meeting, 0, 2);
  pthread_t visitor = thread(visit, 0);
  pthread_barrier_wait(&meeting);
  SAME(pthread_setname_np(visitor, "visitor") | pthread_getname_np(visitor, name, sizeof name), 0);
  SAME(strcmp(name, "visitor"), 0);
  CHECK(strstr(TEXT("/proc/%d/stat", other), "(visitor)"));
  CHECK(strstr(text_of("/proc/self/stat"), ") R "));
  pthread_barrier_wait(&meeting);
  joined(visitor);
  sprintf(path, "/proc/self/task/%d/fd", other);
  while (access(path, F_OK) == 0) usleep(500);
  FAILS(access("/proc/self/task/1", F_OK), ENOENT);
}

CASE(proc_shows_memory_descriptors_and_limits) {
  char *pages = mmap(0, 8192, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), text[8];
  int memory = open("/proc/self/mem", O_RDWR | O_CLOEXEC);
  munmap(pages + 4096, 4096);
  SAME(pwrite(memory, "patched", 7, (long)pages + 4092), 4);
  SAME(pread(memory, text, 8, (long)pages + 4092), 4);
  SAME(memcmp(text, "patc", 4) | memcmp(pages + 4092, "patc", 4), 0);
  FAILS(pread(memory, text, 1, (long)pages + 4096), EIO);
  lseek(memory, 12345, SEEK_SET);
  long position, flags;
  SAME(sscanf(TEXT("/proc/self/fdinfo/%d", memory), "pos: %ld flags: %lo", &position, &flags), 2);
  CHECK(position == 12345 && (flags & (O_ACCMODE | O_CLOEXEC)) == (O_RDWR | O_CLOEXEC));
  CHECK(strstr(text_of("/proc/self/smaps"), "\nShared_Dirty:"));
  CHECK(strstr(text_of("/proc/self/smaps_rollup"), "\nRss:"));
  CHECK(strstr(text_of("/proc/1/status"), "\nPid:\t1\nPPid:\t0\n"));
  const char *limits[] = {"fs/file-max", "fs/nr_open", "fs/pipe-max-size", "kernel/ngroups_max", "kernel/pid_max", "net/core/somaxconn"};
  for (int index = 0; index < 6; index++) CHECK(atol(TEXT("/proc/sys/%s", limits[index])) > 0);
}

CASE(memory_is_private) {
  char path[99];
  become_ordinary();
  prctl(PR_SET_DUMPABLE, 1);
  sprintf(path, "/proc/%d/environ", getpid());
  SAME(end_of(CHILD(CHECK(open(path, O_RDONLY) >= 0))), 0);
  prctl(PR_SET_DUMPABLE, 0);
  SAME(end_of(CHILD(FAILS(open(path, O_RDONLY), EACCES))), 0);
  FAILS(open("/proc/1/environ", O_RDONLY), EACCES);
}

int main(int count, char **words) {
  if (count > 1 && !strcmp(words[1], "--idle")) idle();
  if (count > 1 && !strcmp(words[1], "--exit")) return 5;
  return run_cases(count, words);
}
