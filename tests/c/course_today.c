/* A program in the manner of today's SOS course, which never sets its C library up. With -DKNOWS_SOS
 * it is an ordinary program that includes <sos.h>, and with -DPLAIN one that knows only Linux. */

#include <fcntl.h>
#include <stdio.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#if defined(KNOWS_SOS)
#include <sos.h>
#elif !defined(PLAIN)
#include <autoconf.h>
#include <sos.h>
#include <syscalls.h>
#include <utils/util.h>
_Static_assert(CLZ(BIT(9)) == 22 && CLZL(BIT(9)) == 54 && CTZ(8) == 3 && POPCOUNT(7) == 3, "bits");
_Static_assert(LOG_BASE_2(4097) == 12 && DIV_ROUND_UP(5, 2) == 3 && IS_ALIGNED(64, 6), "sizes");
#endif

static const char *origin(long seconds) {
  return seconds < 2 ? "?" : seconds < 100 ? "boot" : "1970";
}

int main(void) {
  struct timeval day;
  struct timespec clock;
  sleep(2);
  gettimeofday(&day, NULL);
  clock_gettime(CLOCK_REALTIME, &clock);
  printf("%s %s %s", origin(time(NULL)), origin(day.tv_sec), origin(clock.tv_sec));
  printf(", console %d", open("console", O_WRONLY) >= 0 && access("console", F_OK) != 0);
  printf(", creates %d\n", open("new", O_WRONLY) >= 0);
}
