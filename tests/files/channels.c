/* Pipes, sockets, event files, devices, /proc, and waiting for them. */

#include "show.h"
#include <dirent.h>

#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <sys/un.h>

static char text[1 << 20];
static struct stat status;
static int ends[2];

static int events_of(int fd) {
  struct pollfd entry = {fd, POLLIN | POLLOUT | POLLRDHUP, 0};
  poll(&entry, 1, 0);
  return entry.revents;
}

static int unread(int fd) {
  int count;
  return ioctl(fd, FIONREAD, &count) ?: count;
}

static long drain(int fd) {
  long total = 0;
  for (long count; (count = read(fd, text, 10000)) > 0;) total += count;
  return total;
}

static void ignore(int signal) { (void)signal; }

static void ring_often(int micros) {
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = ignore}, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, micros}, {0, micros}}, NULL);
}

static void pipes(void) {
  SHOW(pipe2(ends, O_APPEND));
  SHOW(pipe2(ends, O_NONBLOCK));
  SHOW(fcntl(ends[1], F_GETFL));
  SHOW(fstat(ends[0], &status) ?: (long)status.st_mode);
  SHOW(read(ends[0], text, 1));
  SHOW(read(ends[0], text, 0));
  SHOW(read(ends[1], text, 1));
  SHOW(lseek(ends[0], 0, SEEK_CUR));
  SHOW(pread(ends[0], text, 1, 0));
  SHOW(fsync(ends[1]));
  SHOW(events_of(ends[0]));
  SHOW(events_of(ends[1]));
  SHOW(write(ends[1], text, sizeof text));
  SHOW(write(ends[1], text, 1));
  SHOW(events_of(ends[0]));
  SHOW(events_of(ends[1]));
  SHOW(unread(ends[0]));
  SHOW(read(ends[0], text, 100));
  SHOW(write(ends[1], text, 4096));
  SHOW(fcntl(ends[0], F_SETPIPE_SZ, 4096));
  SHOW(fcntl(ends[0], F_SETPIPE_SZ, 100000));
  SHOW(fcntl(ends[1], F_GETPIPE_SZ));
  close(ends[1]);
  SHOW(events_of(ends[0]));
  SHOW(drain(ends[0]));
  SHOW(events_of(ends[0]));

  pipe(ends);
  pid_t writer = IN_CHILD(_exit(write(ends[1], text, sizeof text) == sizeof text));
  close(ends[1]);
  SHOW(drain(ends[0]));
  SHOW(ending(writer));

  pipe(ends);
  ring_often(20000);
  SHOW(read(ends[0], text, 1));
  SHOW(write(ends[1], text, sizeof text));
  SHOW(poll(&(struct pollfd){ends[1], POLLOUT, 0}, 1, -1));
  ring_often(0);
  close(ends[0]);
  SHOW(events_of(ends[1]) & POLLERR);
  SHOW(ending(IN_CHILD(write(ends[1], "x", 1))));
  signal(SIGPIPE, SIG_IGN);
  SHOW(write(ends[1], "x", 1));

  int file = open("spliced", O_RDWR | O_CREAT, 0666);
  off_t offset = 1;
  pipe(ends);
  write(ends[1], "hello", 5);
  SHOW(splice(ends[0], NULL, file, NULL, 100, 0));
  SHOW(splice(file, &offset, ends[1], NULL, 3, 0));
  SHOW_TEXT(text, read(ends[0], text, 100));
  SHOW(splice(ends[0], NULL, file, NULL, 100, SPLICE_F_NONBLOCK));
  SHOW(splice(file, NULL, file, NULL, 1, 0));
}

static void fifos(void) {
  SHOW(mkfifo("fifo", 0666));
  SHOW(stat("fifo", &status) ?: (long)status.st_mode);
  SHOW(chmod("fifo", 0600) ?: lstat("fifo", &status) ?: status.st_mode + status.st_size);
  SHOW(readlink("fifo", text, 100));
  DIR *here = opendir(".");
  for (struct dirent *entry; (entry = readdir(here));) {
    if (!strcmp(entry->d_name, "fifo")) SHOW(entry->d_type);
  }
  closedir(here);
  SHOW(open("fifo", O_WRONLY | O_NONBLOCK));
  int early = SHOW(open("fifo", O_RDONLY | O_NONBLOCK));
  SHOW(events_of(early));
  SHOW(read(early, text, 1));
  close(open("fifo", O_WRONLY));
  SHOW(events_of(early));
  close(early);
  pid_t writer = IN_CHILD(write(open("fifo", O_WRONLY), "through", 7));
  SHOW(drain(open("fifo", O_RDONLY)));
  ending(writer);
  /* A FIFO that has lost its name is not the next one of that name. */
  int old = mkfifo("reused", 0666) ?: open("reused", O_RDWR);
  SHOW(unlink("reused") ?: mkfifo("reused", 0666) ?: write(old, "x", 1));
  SHOW(read(open("reused", O_RDWR | O_NONBLOCK), text, 1));
}

static void counters(void) {
  eventfd_t count;
  int event = SHOW(eventfd(2, EFD_NONBLOCK));
  SHOW(eventfd_write(event, 3));
  SHOW(events_of(event));
  SHOW(read(event, text, 7));
  SHOW(eventfd_read(event, &count) ?: (long)count);
  SHOW(eventfd_read(event, &count));
  SHOW(eventfd_write(event, -1));
  SHOW(eventfd_write(event, -2));
  SHOW(eventfd_write(event, 1));
  SHOW(events_of(event));
  event = eventfd(2, EFD_SEMAPHORE);
  SHOW(eventfd_read(event, &count) ?: (long)count);

  struct itimerspec left;
  int timer = SHOW(timerfd_create(CLOCK_MONOTONIC, 0));
  SHOW(timerfd_create(99, 0));
  SHOW(timerfd_settime(timer, 0, &(struct itimerspec){{7, 0}, {1000, 0}}, NULL));
  SHOW(events_of(timer));
  SHOW(timerfd_settime(timer, 0, &(struct itimerspec){{0, 0}, {0, 5000000}}, &left));
  SHOW(left.it_interval.tv_sec == 7 && left.it_value.tv_sec > 900);
  SHOW(read(timer, &count, 8) == 8 && count == 1);
  SHOW(timerfd_gettime(timer, &left) ?: left.it_value.tv_nsec);
  SHOW(timerfd_settime(timer, 0, &(struct itimerspec){{0, 0}, {0, -1}}, NULL));
  SHOW(timerfd_settime(timer, TFD_TIMER_ABSTIME, &(struct itimerspec){{0, 0}, {0, 1}}, NULL));
  SHOW(poll(&(struct pollfd){timer, POLLIN, 0}, 1, -1));

  int memory = SHOW(memfd_create("note", MFD_ALLOW_SEALING));
  SHOW(write(memory, "abc", 3));
  SHOW(fcntl(memory, F_ADD_SEALS, F_SEAL_GROW | F_SEAL_SEAL));
  SHOW(ftruncate(memory, 4));
  SHOW(pwrite(memory, "x", 1, 0));
  SHOW(fcntl(memory, F_ADD_SEALS, F_SEAL_WRITE));
  SHOW(fcntl(memory, F_GET_SEALS));
}

static void waiting(void) {
  pipe(ends);
  fd_set reading, writing;
  struct timeval brief = {0, 10000};
  FD_ZERO(&reading);
  FD_ZERO(&writing);
  FD_SET(ends[0], &reading);
  SHOW(select(1024, &reading, NULL, NULL, &brief));
  SHOW(FD_ISSET(ends[0], &reading) + brief.tv_usec);
  FD_SET(ends[0], &reading);
  FD_SET(ends[1], &writing);
  SHOW(select(ends[1] + 1, &reading, &writing, NULL, NULL));
  SHOW(FD_ISSET(ends[0], &reading) * 10 + FD_ISSET(ends[1], &writing));
  FD_SET(20, &reading);
  SHOW(select(21, &reading, NULL, NULL, NULL));
  SHOW(select(-1, NULL, NULL, NULL, NULL));
  SHOW(events_of(20));
  SHOW(events_of(-1));
  SHOW(poll(NULL, 0, 5));
  pid_t child = IN_CHILD(usleep(10000), write(ends[1], "x", 1));
  SHOW(poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, 60000));
  ending(child);

  struct epoll_event found[4], event = {EPOLLIN, {.u64 = 0x1122334455667788}};
  int epoll = SHOW(epoll_create1(0)), outer = epoll_create1(0);
  SHOW(epoll_ctl(epoll, EPOLL_CTL_MOD, ends[0], &event));
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, ends[0], &event));
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, ends[0], &event));
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, epoll, &event));
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, open("spliced", O_RDONLY), &event));
  SHOW(epoll_ctl(ends[1], EPOLL_CTL_ADD, ends[0], &event));
  SHOW(epoll_ctl(outer, EPOLL_CTL_ADD, epoll, &event));
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, outer, &event));
  SHOW(epoll_wait(epoll, found, 0, 0));
  SHOW(epoll_wait(epoll, found, 4, 0));
  SHOW(found[0].data.u64);
  SHOW(epoll_wait(outer, found, 4, 0));
  event.events = EPOLLIN | EPOLLET;
  epoll_ctl(epoll, EPOLL_CTL_MOD, ends[0], &event);
  SHOW(epoll_wait(epoll, found, 4, 0));
  SHOW(epoll_wait(epoll, found, 4, 5));
  child = IN_CHILD(usleep(10000), write(ends[1], "y", 1));
  SHOW(epoll_wait(outer, found, 4, -1));
  ending(child);
  event.events = EPOLLIN | EPOLLONESHOT;
  epoll_ctl(epoll, EPOLL_CTL_MOD, ends[0], &event);
  SHOW(epoll_wait(epoll, found, 4, 0));
  close(ends[1]);
  SHOW(epoll_wait(epoll, found, 4, 0));
  event.events = EPOLLIN;
  epoll_ctl(epoll, EPOLL_CTL_MOD, ends[0], &event);
  SHOW(epoll_wait(epoll, found, 4, 0) == 1 ? found[0].events : 0);
  close(ends[0]);
  SHOW(epoll_wait(epoll, found, 4, 0));
}

static void pairs(void) {
  SHOW(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
  SHOW(fstat(ends[0], &status) ?: S_ISSOCK(status.st_mode));
  SHOW(events_of(ends[0]));
  SHOW(send(ends[0], "one", 3, 0) + send(ends[0], "two", 3, 0));
  SHOW(recv(ends[1], text, 4, MSG_PEEK));
  SHOW(unread(ends[1]));
  SHOW_TEXT(text, recv(ends[1], text, 100, 0));
  SHOW(recv(ends[1], text, 100, MSG_DONTWAIT));
  SHOW(setsockopt(ends[1], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 8000}, 16));
  SHOW(recv(ends[1], text, 100, 0));
  pid_t writer = IN_CHILD(send(ends[1], text, sizeof text, 0));
  SHOW(recv(ends[0], text, sizeof text, MSG_WAITALL));
  ending(writer);
  SHOW(shutdown(ends[0], SHUT_WR));
  SHOW(events_of(ends[1]));
  SHOW(read(ends[1], text, 1));
  SHOW(send(ends[0], "x", 1, MSG_NOSIGNAL));
  SHOW(write(ends[1], "back", 4));
  close(ends[0]);
  SHOW(events_of(ends[1]));
  SHOW(read(ends[1], text, 1));
  SHOW(read(ends[1], text, 1));
  SHOW(send(0, "x", 1, 0) < 0);

  for (int type = SOCK_DGRAM; type <= SOCK_SEQPACKET; type += SOCK_SEQPACKET - SOCK_DGRAM) {
    socketpair(AF_UNIX, type, 0, ends);
    SHOW(send(ends[0], "first", 5, 0) + send(ends[0], "", 0, 0) + send(ends[0], "third", 5, 0));
    SHOW(recv(ends[1], text, 2, MSG_TRUNC));
    SHOW(recv(ends[1], text, 100, 0));
    SHOW_TEXT(text, recv(ends[1], text, 100, 0));
    SHOW(send(ends[0], text, sizeof text, 0));
    close(ends[1]);
    SHOW(send(ends[0], "x", 1, MSG_NOSIGNAL));
  }

  int carried[2];
  pipe(carried);
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
  _Alignas(8) char control[CMSG_SPACE(sizeof(int))] = {0};
  struct iovec part = {text, 2};
  struct msghdr message = {NULL, 0, &part, 1, control, sizeof control, 0};
  struct cmsghdr *rights = CMSG_FIRSTHDR(&message);
  *rights = (struct cmsghdr){CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
  memcpy(CMSG_DATA(rights), &carried[1], sizeof(int));
  SHOW(sendmsg(ends[0], &message, 0) + sendmsg(ends[0], &message, 0));
  close(carried[1]);
  memset(control, 0, sizeof control);
  part.iov_len = 100;
  SHOW(recvmsg(ends[1], &message, 0));
  memcpy(&carried[1], CMSG_DATA(rights), sizeof(int));
  SHOW(write(carried[1], "passed", 6));
  close(carried[1]);
  SHOW(events_of(carried[0]));
  message.msg_controllen = 0;
  SHOW(recvmsg(ends[1], &message, 0));
  SHOW(message.msg_flags);
  SHOW(drain(carried[0]));
}

static void named_sockets(void) {
  struct sockaddr_un name = {AF_UNIX, "socket"}, seen;
  struct sockaddr *address = (struct sockaddr *)&name;
  socklen_t length = sizeof seen;
  int server = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0), client = socket(AF_UNIX, SOCK_STREAM, 0);
  SHOW(connect(client, address, sizeof name));
  SHOW(listen(server, 1));
  SHOW(bind(server, address, sizeof name));
  SHOW(bind(client, address, sizeof name));
  SHOW(chmod("socket", 0700) ?: stat("socket", &status) ?: (long)status.st_mode);
  SHOW(open("socket", O_RDONLY));
  SHOW(connect(client, address, sizeof name));
  SHOW(getpeername(client, (struct sockaddr *)&seen, &length));
  SHOW(write(client, "x", 1));
  SHOW(listen(server, 1));
  SHOW(accept(server, NULL, NULL));
  SHOW(connect(client, address, sizeof name));
  SHOW(connect(client, address, sizeof name));
  SHOW(write(client, "early", 5));
  SHOW(events_of(server));
  int served = SHOW(accept4(server, (struct sockaddr *)&seen, &length, SOCK_CLOEXEC));
  SHOW(length);
  SHOW_TEXT(text, read(served, text, 100));
  length = sizeof seen;
  SHOW(getpeername(client, (struct sockaddr *)&seen, &length) ?: (long)length);
  SHOW_TEXT(seen.sun_path, 6);
  struct ucred peer;
  length = sizeof peer;
  SHOW(getsockopt(served, SOL_SOCKET, SO_PEERCRED, &peer, &length) ?: peer.pid == getpid());
  close(server);
  SHOW(connect(socket(AF_UNIX, SOCK_STREAM, 0), address, sizeof name));

  strcpy(name.sun_path, "mailbox");
  server = socket(AF_UNIX, SOCK_DGRAM, 0), client = socket(AF_UNIX, SOCK_DGRAM, 0);
  SHOW(bind(server, address, sizeof name));
  SHOW(bind(client, address, sizeof(sa_family_t)));
  SHOW(send(client, "x", 1, 0));
  SHOW(sendto(client, "ping", 4, 0, address, sizeof name));
  length = sizeof seen;
  SHOW(recvfrom(server, text, 100, 0, (struct sockaddr *)&seen, &length));
  SHOW(length);
  SHOW(sendto(server, "pong", 4, 0, (struct sockaddr *)&seen, length));
  SHOW_TEXT(text, read(client, text, 100));
}

static void devices(void) {
  int null = open("/dev/null", O_RDWR | O_TRUNC | O_CREAT, 0666);
  SHOW(fstat(null, &status) ?: (long)status.st_rdev);
  SHOW(write(null, text, 100) + read(null, text, 100) + lseek(null, 5, SEEK_SET));
  SHOW(isatty(null));
  text[99999] = 1;
  SHOW(read(open("/dev/zero", O_RDONLY), text, 100000) + text[99999]);
  SHOW(write(open("/dev/full", O_WRONLY), text, 1));
  int random = open("/dev/urandom", O_RDONLY);
  SHOW(read(random, text, 32) + read(random, text + 32, 32));
  SHOW(memcmp(text, text + 32, 32) != 0);

  pipe(ends);
  dup2(ends[0], 30);
  write(ends[1], "again", 5);
  SHOW_TEXT(text, readlink("/proc/self/fd/30", text, 6));
  SHOW_TEXT(text, read(open("/dev/fd/30", O_RDONLY), text, 100));
  SHOW(open("/proc/self/fd/31", O_RDONLY));
  /* In the share, a file that has lost its name cannot be opened again. */
  char gone[] = "/tmp/XXXXXXgone";
  dup2(mkstemps(gone, 4), 30);
  write(30, "still here", 10);
  unlink(gone);
  SHOW_TEXT(text + readlink("/proc/self/fd/30", text, 999) - 14, 14);
  SHOW_TEXT(text, read(open("/proc/self/fd/30", O_RDONLY), text, 100));
  SHOW(access("/proc/self/cwd/fifo", F_OK));
  SHOW_TEXT(text, read(open("/proc/self/status", O_RDONLY), text, 5));
  SHOW(read(open("/proc/mounts", O_RDONLY), text, 9999) > 0 && strstr(text, " /proc proc "));
}

int main(void) {
  void (*parts[])(void) = {pipes, fifos, counters, waiting, pairs, named_sockets, devices};
  umask(022);
  signal(SIGPIPE, SIG_DFL);
  for (unsigned part = 0; part < sizeof parts / sizeof *parts; part++) {
    close_all();
    parts[part]();
  }
  puts("done");
}
