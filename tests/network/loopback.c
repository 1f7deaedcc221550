// TCP and UDP on the loopback. It prints the same on Linux and on SOS.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define SHOW(call) show(#call, call)

static char buffer[1 << 17];
static struct sockaddr_storage address;
static struct sockaddr *const at = (void *)&address;
static socklen_t length;
static int client, server, signals;

static void show(const char *what, long result) {
  if (result < 0) printf("%s: %s\n", what, strerrorname_np(errno));
  else printf("%s: %ld\n", what, result);
}

// Waits for one of `wanted`, if any, and gives all the events that then hold.
static int events(int fd, int wanted) {
  struct pollfd entry = {fd, wanted};
  if (wanted) poll(&entry, 1, -1);
  entry.events = POLLIN | POLLOUT | POLLRDHUP;
  poll(&entry, 1, 0);
  return entry.revents;
}

static int get(int fd, int level, int name) {
  int value;
  return getsockopt(fd, level, name, &value, &(socklen_t){sizeof value}) ? -1 : value;
}

static int set(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value);
}

static int unread(int fd) {
  int count;
  return ioctl(fd, FIONREAD, &count) ? -1 : count;
}

static void print_address(const char *what, void *given, socklen_t size) {
  char host[64];
  getnameinfo(given, size, host, sizeof host, NULL, 0, NI_NUMERICHOST);
  printf("%s: %s in %d bytes\n", what, host, size);
}

// A socket on a free port of the loopback, whose address is left in `at`.
static int bound(int family, int type) {
  int fd = socket(family, type, 0);
  memset(&address, 0, length = sizeof address);
  address.ss_family = family;
  if (family == AF_INET) ((struct sockaddr_in *)at)->sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  else ((struct sockaddr_in6 *)at)->sin6_addr = in6addr_loopback;
  if (bind(fd, at, length) || getsockname(fd, at, &length)) perror("bind");
  return fd;
}

static void pair(void) {
  if (client) close(client), close(server);
  int listener = bound(AF_INET, SOCK_STREAM);
  listen(listener, 1);
  connect(client = socket(AF_INET, SOCK_STREAM, 0), at, length);
  server = accept(listener, NULL, NULL);
  close(listener);
}

static void count_signal(int) { signals++; }

static void connecting(int family) {
  int listener = bound(family, SOCK_STREAM | SOCK_NONBLOCK), other = socket(family, SOCK_STREAM, 0);
  SHOW(events(other, 0));
  SHOW(read(other, buffer, 1));
  SHOW(send(other, "a", 1, MSG_NOSIGNAL));
  SHOW(shutdown(other, SHUT_RD));
  SHOW(accept(listener, NULL, NULL));
  SHOW(bind(listener, at, length));
  SHOW(bind(other, at, length));
  SHOW(bind(other, at, 4));
  SHOW(connect(other, at, length));
  close(other);
  other = socket(family, SOCK_STREAM | SOCK_NONBLOCK, 0);
  SHOW(connect(other, at, length));
  SHOW(events(other, POLLOUT));
  SHOW(get(other, SOL_SOCKET, SO_ERROR));
  SHOW(get(other, SOL_SOCKET, SO_ERROR));
  close(other);

  SHOW(listen(listener, 5));
  SHOW(get(listener, SOL_SOCKET, SO_ACCEPTCONN));
  SHOW(events(listener, 0));
  SHOW(accept(listener, NULL, NULL));
  SHOW(read(listener, buffer, 1));
  other = socket(family, SOCK_STREAM | SOCK_NONBLOCK, 0);
  SHOW(connect(other, at, length));
  SHOW(events(other, POLLOUT));
  SHOW(connect(other, at, length));
  SHOW(connect(other, at, length));
  SHOW(events(listener, POLLIN));
  struct sockaddr_storage peer, own;
  socklen_t size = sizeof peer;
  int accepted = accept4(listener, (void *)&peer, &size, SOCK_CLOEXEC);
  print_address("client", &peer, size);
  getsockname(other, (void *)&own, &size);
  SHOW(memcmp(&peer, &own, size) == 0);
  SHOW(fcntl(accepted, F_GETFD));
  SHOW(fcntl(accepted, F_GETFL));
  SHOW(events(listener, 0));
  SHOW(getpeername(listener, (void *)&peer, &size));

  int forsaken = socket(family, SOCK_STREAM, 0);
  SHOW(connect(forsaken, at, length));
  events(listener, POLLIN);
  close(listener);
  SHOW(read(forsaken, buffer, 1));
  close(forsaken), close(accepted), close(other);
}

static void streams(void) {
  pair();
  SHOW(recv(server, buffer, 9, MSG_DONTWAIT));
  SHOW(writev(client, (struct iovec[]){{"abc", 3}, {"def", 3}}, 2));
  SHOW(events(server, POLLIN));
  SHOW(unread(server));
  SHOW(recv(server, buffer, 4, MSG_PEEK));
  SHOW(recv(server, buffer, 2, 0));
  SHOW(shutdown(client, SHUT_WR));
  SHOW(events(server, POLLRDHUP));
  SHOW(recv(server, buffer + 2, 9, MSG_WAITALL));
  printf("%.6s\n", buffer);
  SHOW(read(server, buffer, 9));
  SHOW(write(client, "a", 1));
  SHOW(signals);
  SHOW(write(server, "back", 4));
  SHOW(read(client, buffer, 9));
  SHOW(shutdown(server, SHUT_WR));
  SHOW(events(client, POLLRDHUP));

  pair();
  close(server);
  SHOW(events(client, POLLIN));
  SHOW(write(client, "a", 1));
  SHOW(events(client, POLLERR));
  SHOW(read(client, buffer, 1));
  SHOW(send(client, "a", 1, MSG_NOSIGNAL));
  SHOW(signals);

  pair();
  write(client, "unread", 6);
  events(server, POLLIN);
  close(server);
  SHOW(events(client, POLLIN));
  SHOW(read(client, buffer, 1));
  SHOW(read(client, buffer, 1));

  pair();
  SHOW(setsockopt(server, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger)));
  close(server);
  SHOW(read(client, buffer, 1));
}

static void options(void) {
  pair();
  SHOW(get(client, SOL_SOCKET, SO_TYPE));
  SHOW(get(client, SOL_SOCKET, SO_DOMAIN));
  SHOW(get(client, SOL_SOCKET, SO_PROTOCOL));
  SHOW(set(client, IPPROTO_TCP, TCP_NODELAY, 7));
  SHOW(get(client, IPPROTO_TCP, TCP_NODELAY));
  SHOW(set(client, IPPROTO_TCP, TCP_KEEPIDLE, 0));
  SHOW(set(client, SOL_SOCKET, SO_SNDBUF, 10000));
  SHOW(get(client, SOL_SOCKET, SO_SNDBUF));
  SHOW(set(client, SOL_SOCKET, 999, 1));
  SHOW(set(client, IPPROTO_IPV6, IPV6_V6ONLY, 1));
  struct timeval timeout = {0, 20000};
  SHOW(setsockopt(client, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout));
  SHOW(read(client, buffer, 1));

  close(bound(AF_INET, SOCK_STREAM));
  int sockets[2];
  for (int i = 0; i < 2; i++) {
    set(sockets[i] = socket(AF_INET, SOCK_STREAM, 0), SOL_SOCKET, SO_REUSEADDR, 1);
    SHOW(bind(sockets[i], at, length));
  }
  SHOW(listen(sockets[0], 1));
  SHOW(listen(sockets[1], 1));
  close(sockets[0]), close(sockets[1]);
}

static void edges(void) {
  pair();
  int epoll = epoll_create1(0);
  struct epoll_event event = {EPOLLIN | EPOLLOUT | EPOLLET};
  epoll_ctl(epoll, EPOLL_CTL_ADD, server, &event);
  SHOW(epoll_wait(epoll, &event, 1, -1) * event.events);
  write(client, "ab", 2);
  SHOW(epoll_wait(epoll, &event, 1, -1) * event.events);
  write(client, "c", 1);
  SHOW(epoll_wait(epoll, &event, 1, -1) * event.events);
  SHOW(read(server, buffer, 9));

  // A reader that does not read holds its writer back, and wakes it by reading.
  long sent = 0;
  for (long count; (count = send(server, buffer, sizeof buffer, MSG_DONTWAIT)) > 0;) sent += count;
  SHOW(errno == EAGAIN);
  while (sent > 0) sent -= read(client, buffer, sizeof buffer);
  SHOW(epoll_wait(epoll, &event, 1, -1) * event.events);
  close(epoll);
}

static void asynchronous(void) {
  pair();
  sigset_t io;
  sigemptyset(&io), sigaddset(&io, SIGIO), sigprocmask(SIG_BLOCK, &io, NULL);
  int local[2];
  socketpair(AF_UNIX, SOCK_STREAM, 0, local);
  for (int i = 0; i < 2; i++) {
    int reader = i ? server : local[0], writer = i ? client : local[1];
    SHOW(ioctl(reader, FIOASYNC, &(int){1}));
    SHOW(fcntl(reader, F_SETOWN, getpid()));
    SHOW(fcntl(reader, F_GETOWN) == getpid());
    SHOW(sigtimedwait(&io, NULL, &(struct timespec){0}));
    write(writer, "a", 1);
    SHOW(sigtimedwait(&io, NULL, &(struct timespec){100}));
    SHOW(fcntl(reader, F_SETOWN, 0));
  }
}

static void bulk(void) {
  enum { BYTES = 3000000 };
  static unsigned char data[BYTES];
  pair();
  fflush(stdout);
  if (fork() == 0) {
    for (int i = 0; i < BYTES; i++) data[i] = i % 251;
    int at = 0;
    while (at < 50000) at += write(client, data + at, 1 + at % 997);
    _exit(write(client, data + at, BYTES - at) != BYTES - at);
  }
  close(client);
  SHOW(recv(server, data, BYTES, MSG_WAITALL));
  int wrong = 0, status;
  for (int i = 0; i < BYTES; i++) wrong += data[i] != i % 251;
  SHOW(wrong);
  SHOW(read(server, data, 1));
  SHOW(wait(&status) < 0 ? -1 : status);
}

static void datagrams(int family) {
  int receiver = bound(family, SOCK_DGRAM), sender = socket(family, SOCK_DGRAM, 0);
  SHOW(events(receiver, 0));
  SHOW(listen(receiver, 1));
  SHOW(write(sender, "a", 1));
  SHOW(sendto(sender, buffer, 65528, 0, at, length));
  SHOW(sendto(sender, "hello", 5, 0, at, length));
  SHOW(sendto(sender, "", 0, 0, at, length));
  SHOW(sendto(sender, buffer, 65000, 0, at, length));
  SHOW(events(receiver, POLLIN));
  SHOW(unread(receiver));
  struct sockaddr_storage from;
  struct msghdr message = {&from, sizeof from, &(struct iovec){buffer, 2}, 1};
  SHOW(recvmsg(receiver, &message, 0));
  SHOW(message.msg_flags);
  print_address("sender", &from, message.msg_namelen);
  SHOW(read(receiver, buffer, 9));
  SHOW(recv(receiver, buffer, 9, MSG_TRUNC));
  SHOW(sendto(receiver, "back", 4, 0, (void *)&from, message.msg_namelen));
  SHOW(read(sender, buffer, 9));

  SHOW(connect(sender, at, length));
  struct iovec parts[] = {{"one", 3}, {"three", 5}};
  struct mmsghdr both[] = {{{NULL, 0, parts, 1}}, {{NULL, 0, parts + 1, 1}}};
  SHOW(sendmmsg(sender, both, 2, 0));
  SHOW(both[1].msg_len);
  SHOW(read(receiver, buffer, 9));
  SHOW(read(receiver, buffer, 9));
  close(receiver);
  SHOW(write(sender, "a", 1));
  SHOW(read(sender, buffer, 9));
  close(sender);
}

static void localhost(void) {
  struct addrinfo hints = {.ai_family = AF_INET, .ai_socktype = SOCK_STREAM}, *found;
  int error = getaddrinfo("localhost", "80", &hints, &found);
  if (error) puts(gai_strerror(error));
  else print_address("localhost", found->ai_addr, found->ai_addrlen);
}

// With an argument it tries IPv6, which the host may lack.
int main(int count, char **) {
  signal(SIGPIPE, count_signal);
  int family = count > 1 ? AF_INET6 : AF_INET;
  connecting(family);
  datagrams(family);
  if (family == AF_INET6) return 0;
  streams();
  options();
  edges();
  asynchronous();
  bulk();
  localhost();
}
