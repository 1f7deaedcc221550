# Objects, dictionaries, strings, generators and calls, for the bytecode interpreter.

import sys


class Point:
    def __init__(self, x, y):
        self.x = x
        self.y = y

    def plus(self, other):
        return Point(self.x + other.x, self.y ^ other.y)


def queens(size, placed=()):
    if len(placed) == size:
        return 1
    return sum(
        queens(size, placed + (column,))
        for column in range(size)
        if all(abs(column - c) not in (0, len(placed) - row) for row, c in enumerate(placed))
    )


def words(count):
    counts = {}
    for word in " ".join(f"w{n * 7919 % 4001:x}" for n in range(count)).split():
        counts[word.upper()] = counts.get(word.upper(), 0) + 1
    return len(sorted(counts.items(), key=lambda item: (item[1], item[0])))


def walk(steps):
    point = Point(0, 0)
    for n in range(steps):
        point = point.plus(Point(n % 7, n))
    return point.x + point.y


print(sum(queens(7) + words(10000) + walk(20000) for _ in range(int(sys.argv[1]))))
