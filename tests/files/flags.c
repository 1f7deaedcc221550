/* Flags and options: each has the effect that it has on Linux, or is refused as there. */

#include "show.h"

#include <linux/openat2.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>

static char text[8192];
static struct stat status;

#define SHOW_FILE(fd) SHOW_TEXT(text, pread(fd, text, sizeof text, 0))

static int file_with(const char *path, const char *contents) {
  int fd = open(path, O_RDWR | O_CREAT | O_TRUNC, 0666);
  write(fd, contents, strlen(contents));
  return fd;
}

static const char *link_of(int fd) {
  static char path[40];
  sprintf(path, "/proc/self/fd/%d", fd);
  return path;
}

static int open_how(int directory, const char *path, long flags, long mode, long resolve) {
  struct open_how how = {flags, mode, resolve};
  int fd = syscall(SYS_openat2, directory, path, &how, sizeof how);
  return fd < 0 ? fd : close(fd);
}

static void resolving(void) {
  mkdir("jail", 0777);
  mkdir("jail/sub", 0777);
  int file = file_with("jail/file", ""), jail = open("jail", O_PATH);
  symlink("file", "jail/relative");
  symlink("/file", "jail/absolute");
  symlink("../../jail/file", "jail/sub/out-and-in");
  const char *paths[] = {"file", "sub/../file", "../jail/file", "/file", "../../file", "relative",
                         "absolute", "sub/out-and-in", "/dev/null", link_of(file)};
  long rules[] = {0, RESOLVE_BENEATH, RESOLVE_IN_ROOT, RESOLVE_NO_SYMLINKS, RESOLVE_NO_MAGICLINKS};
  for (int path = 0; path < 10; path++) {
    for (int rule = 0; rule < 5; rule++) shown(rule, paths[path], open_how(jail, paths[path], O_RDONLY, 0, rules[rule]));
  }
  int root = open("/", O_PATH);
  SHOW(open_how(root, link_of(file) + 1, O_RDONLY, 0, RESOLVE_BENEATH));
  SHOW(open_how(root, link_of(file), O_RDONLY, 0, RESOLVE_IN_ROOT));
  SHOW(open_how(root, "proc/self", O_RDONLY, 0, RESOLVE_NO_XDEV));
  SHOW(open_how(root, "proc/self", O_RDONLY, 0, RESOLVE_NO_MAGICLINKS));
  SHOW(open_how(open("/proc", O_PATH), "..", O_RDONLY, 0, RESOLVE_NO_XDEV));
  SHOW(open_how(jail, "sub/../file", O_RDONLY, 0, RESOLVE_NO_XDEV));
  SHOW(open_how(jail, "relative", O_PATH | O_NOFOLLOW, 0, RESOLVE_NO_SYMLINKS));
  SHOW(open_how(jail, "/../made", O_CREAT | O_WRONLY, 0600, RESOLVE_IN_ROOT));
  SHOW(access("jail/made", F_OK));
  SHOW(open_how(jail, "file", O_RDONLY, 0600, 0));
  SHOW(open_how(jail, "file", O_CREAT, 010000, 0));
  SHOW(open_how(jail, "file", 1L << 40, 0, 0));
  SHOW(open_how(jail, "file", O_PATH | O_RDWR, 0, 0));
  SHOW(open_how(jail, "file", O_RDONLY, 0, 0x4000));
  SHOW(open_how(jail, "file", O_RDONLY, 0, RESOLVE_BENEATH | RESOLVE_IN_ROOT));
  SHOW(open_how(jail, "file", O_TRUNC | O_WRONLY, 0, RESOLVE_CACHED));
  SHOW(syscall(SYS_openat2, jail, "file", (long[4]){0}, 8));
  SHOW(syscall(SYS_openat2, jail, "file", (long[4]){0, 0, 0, 1}, 32));
  close_all();
}

#define EXCHANGE(one, other) SHOW(renameat2(AT_FDCWD, one, AT_FDCWD, other, RENAME_EXCHANGE))

static void exchanging(void) {
  int one = file_with("one", "first");
  close(file_with("other", "second"));
  mkdir("tree", 0777);
  close(file_with("tree/leaf", "leaf"));
  int tree = open("tree", O_RDONLY);
  EXCHANGE("one", "other");
  SHOW_FILE(open("one", O_RDONLY));
  SHOW_FILE(open("other", O_RDONLY));
  EXCHANGE("other", "tree");
  SHOW_FILE(open("other/leaf", O_RDONLY));
  SHOW_FILE(openat(tree, "leaf", O_RDONLY));
  SHOW_FILE(open(link_of(one), O_RDONLY));
  EXCHANGE("one", "one");
  EXCHANGE("one", "missing");
  EXCHANGE("other", "other/leaf");
  EXCHANGE("other/leaf", "other");
  EXCHANGE("other", "one/");
  SHOW(renameat2(AT_FDCWD, "one", AT_FDCWD, "tree", RENAME_EXCHANGE | RENAME_NOREPLACE));
  close_all();
}

static void reserving(void) {
  int fd = file_with("room", "kept");
  SHOW(fallocate(fd, FALLOC_FL_KEEP_SIZE, 0, 1 << 20));
  fstat(fd, &status);
  SHOW(status.st_size);
  SHOW(status.st_blocks >= 2048);
  SHOW(fallocate(fd, 0, 2, 4));
  SHOW(pread(fd, text, sizeof text, 0));
  SHOW_FILE(fd);
  close_all();
}

static void unnamed(void) {
  int once = open("/dev/shm", O_TMPFILE | O_RDWR, 0600), never = open("/dev/shm", O_TMPFILE | O_RDWR | O_EXCL, 0600);
  sprintf(text, "/dev/shm/sos-flags-%d", getpid());
  SHOW(linkat(AT_FDCWD, link_of(never), AT_FDCWD, text, AT_SYMLINK_FOLLOW));
  SHOW(linkat(AT_FDCWD, link_of(once), AT_FDCWD, text, AT_SYMLINK_FOLLOW));
  SHOW(unlink(text));
  SHOW(linkat(AT_FDCWD, link_of(once), AT_FDCWD, text, AT_SYMLINK_FOLLOW));

  enum { NOEXEC_SEAL = 8, EXEC = 16 };
  SHOW(memfd_create("both", NOEXEC_SEAL | EXEC));
  int sealed = memfd_create("sealed", NOEXEC_SEAL), earlier = open(link_of(sealed), O_RDWR);
  SHOW(fchmod(sealed, 0777));
  SHOW(write(sealed, "x", 1));
  void *mapping = mmap(NULL, 1, PROT_WRITE, MAP_SHARED, sealed, 0);
  SHOW(fcntl(sealed, F_ADD_SEALS, F_SEAL_WRITE));
  munmap(mapping, 1);
  SHOW(fcntl(sealed, F_ADD_SEALS, F_SEAL_WRITE));
  SHOW(write(earlier, "x", 1));
  SHOW(write(open(link_of(sealed), O_RDWR), "x", 1));
  close_all();
}

static void status_flags(void) {
  int file = file_with("plain", ""), ends[2], one = 1;
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
  SHOW(fcntl(file, F_SETFL, O_ASYNC));
  SHOW(fcntl(file, F_GETFL) & O_ASYNC);
  SHOW(ioctl(file, FIOASYNC, &one));
  SHOW(fcntl(ends[0], F_SETFL, O_DIRECT));
  SHOW(open("/dev/null", O_RDONLY | O_DIRECT));
  close_all();
}

static int watch(int fd, unsigned events) {
  int epoll = epoll_create1(0);
  return epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &(struct epoll_event){.events = events}) ? -1 : epoll;
}

static int events_of(int epoll, int millis) { return epoll_wait(epoll, &(struct epoll_event){0}, 1, millis); }

static void edges(void) {
  int ends[2];
  pipe(ends);
  int inner = watch(ends[0], EPOLLIN), outer = watch(inner, EPOLLIN | EPOLLET);
  for (int round = 0; round < 2; round++) {
    pid_t child = IN_CHILD(usleep(20000); write(ends[1], "x", 1));
    SHOW(events_of(outer, -1));
    ending(child);
    SHOW(events_of(outer, 10));
  }
  SHOW(events_of(inner, 0));

  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGUSR1);
  sigprocmask(SIG_BLOCK, &set, NULL);
  int signals = signalfd(-1, &set, 0), epoll = watch(signals, EPOLLIN | EPOLLET);
  for (int round = 0; round < 2; round++) {
    kill(getpid(), SIGUSR1);
    SHOW(events_of(epoll, 0));
    SHOW(events_of(epoll, 10));
    SHOW(read(signals, text, sizeof text));
  }

  SHOW(watch(inner, EPOLLIN | EPOLLEXCLUSIVE));
  SHOW(watch(ends[0], EPOLLIN | EPOLLEXCLUSIVE | EPOLLONESHOT));
  SHOW(epoll_ctl(watch(ends[0], EPOLLIN | EPOLLEXCLUSIVE), EPOLL_CTL_MOD, ends[0], &(struct epoll_event){0}));
  close_all();
}

static int set_option(int fd, int name, int value) { return setsockopt(fd, SOL_SOCKET, name, &value, sizeof value); }

static int option(int fd, int name) {
  int value;
  return getsockopt(fd, SOL_SOCKET, name, &value, &(socklen_t){sizeof value}) ? -1 : value;
}

static void receive(int fd, int size, int room) {
  long control[16] = {0};
  struct iovec into = {text, size};
  struct msghdr message = {.msg_iov = &into, .msg_iovlen = 1, .msg_control = control, .msg_controllen = room};
  int count = recvmsg(fd, &message, MSG_DONTWAIT);
  printf("\"%.*s\" flags %x", count < 0 ? 0 : count, text, message.msg_flags);
  for (struct cmsghdr *each = CMSG_FIRSTHDR(&message); count > 0 && each; each = CMSG_NXTHDR(&message, each)) {
    int pid = *(int *)CMSG_DATA(each);
    if (each->cmsg_type == SCM_RIGHTS) printf(", a descriptor");
    else printf(", from %s", pid == 0 ? "nobody" : pid == getpid() ? "us" : "another");
  }
  puts("");
}

static void credentials(int type) {
  int ends[2];
  socketpair(AF_UNIX, type, 0, ends);
  write(ends[1], "early", 5);
  SHOW(set_option(ends[0], SO_PASSCRED, 1));
  write(ends[1], "ours", 4);
  ending(IN_CHILD(write(ends[1], "child's", 7)));
  struct { struct cmsghdr header; int fd; } rights = {{CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS}, 1};
  struct iovec byte = {"x", 1};
  struct msghdr message = {.msg_iov = &byte, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
  sendmsg(ends[1], &message, 0);
  receive(ends[0], 99, 128);
  receive(ends[0], 2, 128);
  for (int more = type == SOCK_STREAM ? 3 : 2; more > 0; more--) receive(ends[0], 99, 128);
  sendmsg(ends[1], &message, 0);
  receive(ends[0], 99, CMSG_SPACE(sizeof(struct ucred)));
  write(ends[1], "no room", 7);
  receive(ends[0], 99, 0);
  close_all();
}

static void socket_options(void) {
  int ends[2];
  struct linger linger = {1, 7};
  socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0, ends);
  SHOW(set_option(ends[0], SO_SNDBUF, 1));
  SHOW(option(ends[0], SO_SNDBUF));
  SHOW(write(ends[0], text, 4577));
  SHOW(write(ends[0], text, 4576));
  SHOW(write(ends[0], text, 4576));
  SHOW(set_option(ends[0], SO_RCVBUF, 1));
  SHOW(option(ends[0], SO_RCVBUF));
  SHOW(set_option(ends[0], SO_PRIORITY, 5));
  SHOW(option(ends[0], SO_PRIORITY));
  SHOW(set_option(ends[0], SO_LINGER, 1));
  SHOW(setsockopt(ends[0], SOL_SOCKET, SO_LINGER, &linger, sizeof linger));
  linger.l_linger = 0;
  getsockopt(ends[0], SOL_SOCKET, SO_LINGER, &linger, &(socklen_t){sizeof linger});
  SHOW(linger.l_linger);
  SHOW(set_option(ends[0], SO_TYPE, 1));
  close_all();
}

int main(void) {
  close_all();
  resolving();
  exchanging();
  reserving();
  unnamed();
  status_flags();
  edges();
  credentials(SOCK_STREAM);
  credentials(SOCK_SEQPACKET);
  socket_options();
  puts("done");
}
