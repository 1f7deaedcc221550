/* An echo server. Packets arrive on a fixed schedule, and the timer's interrupt announces them. */

#include "support/lab.h"

uint64_t packets, gap, cost, worst, total;

void echo(void *first) {
  for (uint64_t packet = 0; packet < packets; packet++) {
    uint64_t arrival = (uint64_t)first + packet * gap;
    if (sos_now() < arrival) lab_await_interrupt(arrival);
    lab_work(cost);
    uint64_t latency = sos_now() - arrival;
    total += latency;
    if (latency > worst) worst = latency;
  }
}
