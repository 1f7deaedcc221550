/* A program in C that calls the counter server.
 *
 *   sos header protocol.ts > protocol.h
 *   sos cc -O2 client.c -o client
 */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "protocol.h"

int main(int argc, char **argv) {
  counter_add_request_t request = {.amount = argc > 1 ? atoi(argv[1]) : 1};
  counter_add_reply_t reply;
  int result = counter_add(SOS_SYSTEM_CALLS, &request, &reply);
  if (result < 0) {
    fprintf(stderr, "%s: %s\n", argv[0], strerror(-result));
    return 1;
  }
  printf("the total is %lu\n", reply.total);
  return 0;
}
