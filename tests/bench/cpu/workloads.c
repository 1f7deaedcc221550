// Workloads for the processor's benchmark. `workloads NAME ROUNDS` prints a checksum.

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint64_t seed = 88172645463325252u;

static uint64_t next_random(void) {
  seed ^= seed << 13;
  seed ^= seed >> 7;
  return seed ^= seed << 17;
}

// Calls: a recursion that the compiler may not flatten.
__attribute__((noipa, optimize("no-optimize-sibling-calls"))) static uint64_t fibonacci(int n) {
  return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);
}

static uint64_t calls(int rounds) {
  uint64_t sum = 0;
  for (int round = 0; round < rounds; round++) sum += fibonacci(25);
  return sum;
}

// Pointer chasing: searches of an unbalanced binary tree.
struct node {
  struct node *child[2];
  uint64_t key;
};

static uint64_t pointers(int rounds) {
  enum { NODES = 50000 };
  struct node *root = NULL;
  for (int count = 0; count < NODES; count++) {
    struct node **link = &root, *node = calloc(1, sizeof *node);
    node->key = next_random();
    while (*link) link = &(*link)->child[node->key > (*link)->key];
    *link = node;
  }
  uint64_t depth = 0;
  for (int search = 0; search < rounds * 10000; search++) {
    uint64_t key = next_random();
    for (struct node *node = root; node; node = node->child[key > node->key]) depth++;
  }
  return depth;
}

// Sorting, through the C library and a comparison function.
static int compare(const void *a, const void *b) {
  uint32_t x = *(const uint32_t *)a, y = *(const uint32_t *)b;
  return (x > y) - (x < y);
}

static uint64_t sorting(int rounds) {
  enum { COUNT = 20000 };
  static uint32_t numbers[COUNT];
  uint64_t sum = 0;
  for (int round = 0; round < rounds; round++) {
    for (int index = 0; index < COUNT; index++) numbers[index] = next_random();
    qsort(numbers, COUNT, sizeof *numbers, compare);
    sum += numbers[COUNT / 2];
  }
  return sum;
}

// Scalar floating point: bodies under gravity.
static uint64_t bodies(int rounds) {
  enum { BODIES = 8 };
  static struct { double position[3], velocity[3], mass; } body[BODIES];
  for (int i = 0; i < BODIES; i++) {
    for (int axis = 0; axis < 3; axis++) body[i].position[axis] = next_random() % 1000 / 50.0;
    body[i].mass = 1 + i / 7.0;
  }
  for (int step = 0; step < rounds * 1000; step++) {
    for (int i = 0; i < BODIES; i++) {
      for (int j = i + 1; j < BODIES; j++) {
        double apart[3], squared = 0.01;
        for (int axis = 0; axis < 3; axis++) {
          apart[axis] = body[i].position[axis] - body[j].position[axis];
          squared += apart[axis] * apart[axis];
        }
        double pull = 0.001 / (squared * sqrt(squared));
        for (int axis = 0; axis < 3; axis++) {
          body[i].velocity[axis] -= apart[axis] * body[j].mass * pull;
          body[j].velocity[axis] += apart[axis] * body[i].mass * pull;
        }
      }
      for (int axis = 0; axis < 3; axis++) body[i].position[axis] += 0.001 * body[i].velocity[axis];
    }
  }
  uint64_t bits;
  memcpy(&bits, &body[0].position[0], sizeof bits);
  return bits;
}

// Scalar floating point in the mathematics library.
static uint64_t functions(int rounds) {
  double sum = 0;
  for (int step = 1; step <= rounds * 10000; step++) {
    double x = step * 1e-5;
    sum += sin(x) * exp(-x / 100) + log(x + 1);
  }
  uint64_t bits;
  memcpy(&bits, &sum, sizeof bits);
  return bits;
}

// NEON floating point: a matrix product, which the compiler vectorises.
__attribute__((optimize("O3"))) static uint64_t matrices(int rounds) {
  enum { N = 96 };
  static float a[N][N], b[N][N], c[N][N];
  for (int i = 0; i < N; i++) {
    for (int j = 0; j < N; j++) {
      a[i][j] = next_random() % 1000 / 999.0f;
      b[i][j] = next_random() % 1000 / 999.0f - 0.5f;
    }
  }
  for (int round = 0; round < rounds; round++) {
    for (int i = 0; i < N; i++) {
      for (int k = 0; k < N; k++) {
        for (int j = 0; j < N; j++) c[i][j] += a[i][k] * b[k][j];
      }
    }
  }
  uint32_t bits;
  memcpy(&bits, &c[N / 2][N / 3], sizeof bits);
  return bits;
}

// NEON integers: blending two images and summing their differences, vectorised likewise.
__attribute__((optimize("O3"))) static uint64_t pixels(int rounds) {
  enum { PIXELS = 1 << 16 };
  static uint8_t first[PIXELS], second[PIXELS];
  for (int i = 0; i < PIXELS; i++) first[i] = next_random(), second[i] = next_random();
  uint64_t total = 0;
  for (int round = 0; round < rounds * 10; round++) {
    uint8_t alpha = round * 37, beta = ~alpha;
    uint32_t difference = 0;
    for (int i = 0; i < PIXELS; i++) {
      uint8_t blend = (uint16_t)(first[i] * alpha + second[i] * beta) >> 8;
      difference += abs(blend - second[i]);
      first[i] = blend ^ i;
    }
    total += difference;
  }
  return total;
}

static const struct {
  const char *name;
  uint64_t (*run)(int rounds);
} workloads[] = {
    {"calls", calls},         {"pointers", pointers}, {"sorting", sorting}, {"bodies", bodies},
    {"functions", functions}, {"matrices", matrices}, {"pixels", pixels},
};

int main(int argc, char **argv) {
  for (size_t index = 0; argc == 3 && index < sizeof workloads / sizeof *workloads; index++) {
    if (strcmp(argv[1], workloads[index].name) != 0) continue;
    printf("%llx\n", (unsigned long long)workloads[index].run(atoi(argv[2])));
    return 0;
  }
  fprintf(stderr, "usage: workloads NAME ROUNDS\n");
  return 2;
}
