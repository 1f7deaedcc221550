/* c-caller COUNT: calls the adder that often, and prints how long that took. */

#include "adder.h"
#include <sos.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  uint64_t count = argc == 2 ? atol(argv[1]) : 0;
  int64_t start = sos_time_stamp();
  for (uint64_t a = 0; a < count; a++) {
    adder_add_request_t request = {a, 7};
    adder_add_reply_t reply = {0};
    if (adder_add(SOS_SYSTEM_CALLS, &request, &reply) < 0 || reply.sum != a + 7) {
      puts("wrong sum");
      return 1;
    }
  }
  printf("took %ld us\n", sos_time_stamp() - start);
}
