/* What the everyday benchmark gives to the compiler: a hash table and a sort, with no headers. */

struct entry {
  const char *key;
  int value;
  struct entry *next;
};

static struct entry entries[1024], *buckets[64];
static int used;

static unsigned hash(const char *key) {
  unsigned sum = 2166136261u;
  while (*key) sum = (sum ^ (unsigned char)*key++) * 16777619u;
  return sum;
}

static int same(const char *one, const char *other) {
  while (*one && *one == *other) one++, other++;
  return *one == *other;
}

int *find(const char *key) {
  struct entry **bucket = &buckets[hash(key) % 64];
  for (struct entry *at = *bucket; at; at = at->next) {
    if (same(at->key, key)) return &at->value;
  }
  if (used == 1024) return 0;
  entries[used] = (struct entry){key, 0, *bucket};
  *bucket = &entries[used++];
  return &(*bucket)->value;
}

void sort(int *numbers, int count) {
  if (count < 2) return;
  int pivot = numbers[count / 2], low = 0, high = count - 1;
  while (low <= high) {
    while (numbers[low] < pivot) low++;
    while (numbers[high] > pivot) high--;
    if (low > high) break;
    int swapped = numbers[low];
    numbers[low++] = numbers[high];
    numbers[high--] = swapped;
  }
  sort(numbers, high + 1);
  sort(numbers + low, count - low);
}
