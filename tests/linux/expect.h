/* For programs that state what Linux does. They run on the host's Linux and on SOS, and print only
 * what differs from their statements. */
#pragma once

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE 4096L
#define RW (PROT_READ | PROT_WRITE)
#define ZEROS (MAP_PRIVATE | MAP_ANONYMOUS)

static void compare(int line, const char *text, long found, long expected) {
  if (found != expected) dprintf(1, "%d: %s is %ld, not %ld\n", line, text, found, expected);
}

#define IS(value, expected) compare(__LINE__, #value, (long)(value), (long)(expected))
#define FAILS(call, error) compare(__LINE__, #call, (long)(call) == -1 ? errno : 0, error)
#define WORKS(call) FAILS(call, 0)

/* Starts a child that runs the statements, and gives its id. */
#define START(...)         \
  ({                       \
    pid_t child_ = fork(); \
    if (child_ == 0) {     \
      __VA_ARGS__;         \
      _exit(0);            \
    }                      \
    child_;                \
  })

/* Waits for a child. Gives the signal that killed it, or 0. */
static int finish(pid_t child) {
  int status;
  waitpid(child, &status, 0);
  return WIFSIGNALED(status) ? WTERMSIG(status) : 0;
}

#define IN_CHILD(...) finish(START(__VA_ARGS__))

/* Leaves root for another user. It fails where the host's user is not root to begin with. */
static int become(uid_t user) { return setgid(user) == 0 && setuid(user) == 0; }

static void set_limit(int resource, long bytes) {
  WORKS(setrlimit(resource, &(struct rlimit){bytes, bytes}));
}

/* The start of a file, valid until the next call. */
static char *text_of(const char *path) {
  static char text[1 << 18];
  int fd = open(path, O_RDONLY);
  long length = 0, count;
  while ((count = read(fd, text + length, sizeof text - 1 - length)) > 0) length += count;
  text[length] = 0;
  close(fd);
  return text;
}
