/* hello: the smallest program. */

#include "text.h"

int main(void) {
  print(OUTPUT, "Hello from C on SOS\n");
  return 0;
}
