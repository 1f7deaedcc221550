// `echo serve PORT...` sends back whatever comes to those ports, and never ends.
// `echo dial HOST PORT...` sends a line to each, and prints the answer or the error.
#define _GNU_SOURCE
#include <errno.h>
#include <netdb.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_SOCKETS = 100 };
static char buffer[1 << 16];

static int serve(int listeners, char **ports) {
  struct pollfd all[MAX_SOCKETS];
  for (int i = 0; i < MAX_SOCKETS; i++) all[i] = (struct pollfd){-1, POLLIN, 0};
  for (int i = 0; i < listeners; i++) {
    struct sockaddr_in6 any = {.sin6_family = AF_INET6, .sin6_port = htons(atoi(ports[i]))};
    all[i].fd = socket(AF_INET6, SOCK_STREAM, 0);
    if (bind(all[i].fd, (void *)&any, sizeof any) || listen(all[i].fd, 50)) return perror("bind"), 1;
  }
  while (poll(all, MAX_SOCKETS, -1) > 0) {
    for (int i = 0; i < MAX_SOCKETS; i++) {
      if (!all[i].revents) continue;
      if (i < listeners) {
        int unused = listeners;
        while (all[unused].fd >= 0) unused++;
        all[unused].fd = accept(all[i].fd, NULL, NULL);
        continue;
      }
      long count = read(all[i].fd, buffer, sizeof buffer);
      if (count <= 0 || write(all[i].fd, buffer, count) != count) close(all[i].fd), all[i].fd = -1;
    }
  }
  return 1;
}

static const char *dial(const char *host, const char *port) {
  struct addrinfo hints = {.ai_socktype = SOCK_STREAM}, *found;
  if (getaddrinfo(host, port, &hints, &found)) return "no such host";
  int fd = socket(found->ai_family, SOCK_STREAM, 0);
  if (connect(fd, found->ai_addr, found->ai_addrlen)) return strerrorname_np(errno);
  if (write(fd, "hello", 5) < 0 || shutdown(fd, SHUT_WR)) return strerrorname_np(errno);
  long count = recv(fd, buffer, sizeof buffer - 1, MSG_WAITALL);
  if (count < 0) return strerrorname_np(errno);
  buffer[count] = 0;
  return buffer;
}

int main(int count, char **args) {
  signal(SIGPIPE, SIG_IGN);
  if (strcmp(args[1], "serve") == 0) return serve(count - 2, args + 2);
  for (int i = 2; i < count; i += 2) puts(dial(args[i], args[i + 1]));
}
