/* spin: never ends and never calls the system, so only the timer can take the core from it. */

int main(void) {
  for (;;) {}
}
