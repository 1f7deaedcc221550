/* segfault: writes through a bad pointer, which ends this process and no other. */

int main(void) {
  *(volatile int *)0xdead0000 = 1;
  return 0;
}
