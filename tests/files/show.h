/* Prints what a call gives, so that the output under SOS can be compared with that on Linux. */

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#pragma GCC diagnostic ignored "-Wunused-result"
#pragma GCC diagnostic ignored "-Wunused-function"

static long shown(int line, const char *text, long result) {
  if (result == -1) printf("%d %s: %s\n", line, text, strerrorname_np(errno));
  else printf("%d %s: %ld\n", line, text, result);
  return result;
}

#define SHOW(...) shown(__LINE__, #__VA_ARGS__, (long)(__VA_ARGS__))
#define SHOW_TEXT(text, length) printf("%d \"%.*s\"\n", __LINE__, (int)(length), text)

/* Runs a statement in a child process, and goes on at once. */
#define IN_CHILD(...)         \
  ({                          \
    fflush(stdout);           \
    pid_t child_ = fork();    \
    if (child_ == 0) {        \
      __VA_ARGS__;            \
      fflush(stdout);         \
      _exit(0);               \
    }                         \
    child_;                   \
  })

static int ending(pid_t child) {
  int status;
  waitpid(child, &status, 0);
  return status;
}

static void close_all(void) {
  for (int fd = 3; fd < 200; fd++) close(fd);
}
