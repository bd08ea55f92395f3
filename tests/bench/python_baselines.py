"""Workloads in NumPy, and the two scalar ones in CPython: python_baselines.py NAME INPUT..."""

import sys


def fib(n):
    return n if n < 2 else fib(n - 1) + fib(n - 2)


def countdown(n):
    total = 0
    while n != 0:
        n, total = n - 1, total ^ (n * n)
    return total


def total(np, xs):
    while len(xs) > 1:
        xs = np.append(xs, 0) if len(xs) % 2 else xs
        xs = xs[0::2] + xs[1::2]
    return xs[0]


def hashed(np, n):
    i = np.arange(n)
    a = (i ^ (i >> 7)) * 6364136223846793005 + 1
    b = (a ^ (a >> 29)) * 2862933555777941757 + i
    return [total(np, (b ^ (b >> 32)) & 65535)]


def stencil(np, n, steps):
    xs = (np.arange(n) ** 2 * 40503) & 1048575
    for _ in range(steps):
        xs = (np.roll(xs, 1) + 2 * xs + np.roll(xs, -1)) >> 2
    return [xs[0], xs[n // 2]]


def bitonic(np, n):
    i = np.arange(n)
    xs = (i * 2654435761) & 16777215
    for stage in range(1, n.bit_length()):
        for j in (1 << bit for bit in reversed(range(stage))):
            other = xs[i ^ j]
            xs = np.where((((i & j) == 0) == ((i & 1 << stage) == 0)) == (xs < other), xs, other)
    return [xs[0], xs[n // 3], xs[n - 1]]


def collatz(np, n):
    xs = np.arange(2, n + 1)
    steps = 0
    while len(xs):
        steps += len(xs)
        xs = np.where(xs & 1, 3 * xs + 1, xs >> 1)
        xs = xs[xs != 1]
    return [steps]


SCALAR = {"fib": fib, "countdown": countdown}
ARRAY = {"hash": hashed, "stencil": stencil, "bitonic": bitonic, "collatz": collatz}

if __name__ == "__main__":
    name, inputs = sys.argv[1], map(int, sys.argv[2:])
    # Only the array programs pay for importing NumPy.
    print(
        *([SCALAR[name](*inputs)] if name in SCALAR else ARRAY[name](__import__("numpy"), *inputs))
    )
