// One thread must never close the descriptors of the others when it asks for a table of its own.

#define _GNU_SOURCE
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

static void *closer(void *result) {
  close_range(3, 3, CLOSE_RANGE_UNSHARE);
  return result;
}

int main(void) {
  dup2(1, 3);
  int result = close_range(3, 3, CLOSE_RANGE_UNSHARE);
  printf("alone: %d, open: %d\n", result, fcntl(3, F_GETFD) >= 0);
  dup2(1, 3);
  pthread_t thread;
  pthread_create(&thread, NULL, closer, NULL);
  pthread_join(thread, NULL);
  printf("after another thread, open: %d\n", fcntl(3, F_GETFD) >= 0);
  puts("done");
}
