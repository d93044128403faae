/* Times a compiled kernel against plain C on the same data, and compares their results.
 * launch.h declares the launch: BUFFERS, the sizes, the grid, the calls. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct {
  void *allocated, *aligned;
  int64_t offset;
} Memref;

#include "launch.h"

enum { REPEATS = 5, ARENA_BYTES = 1 << 28 };

static char *arena;
static size_t arena_used;

void *__wrap_malloc(size_t bytes) {
  void *block = arena + arena_used;
  arena_used += (bytes + 63) & ~(size_t)63;
  if (arena_used > ARENA_BYTES) abort();
  return block;
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

/* A buffer with a range of values holds indices, and any other floats from -1 to 1. */
static void *filled(int buffer) {
  void *elements = aligned_alloc(64, (SIZES[buffer] * 4 + 63) & ~63);
  uint32_t state = buffer + 1;
  for (int64_t at = 0; at < SIZES[buffer]; at++) {
    state = state * 1664525 + 1013904223;
    if (INDEX_COUNTS[buffer]) ((int32_t *)elements)[at] = (state >> 8) % INDEX_COUNTS[buffer];
    else ((float *)elements)[at] = (state >> 8) / 8388608.0f - 1;
  }
  return elements;
}

int main(void) {
  arena = aligned_alloc(64, ARENA_BYTES);
  Memref ours[BUFFERS];
  void *theirs[BUFFERS];
  for (int buffer = 0; buffer < BUFFERS; buffer++) {
    void *elements = filled(buffer);
    ours[buffer] = (Memref){elements, elements, 0};
    theirs[buffer] = filled(buffer);
  }

  double best_kernel = INFINITY, best_plain = INFINITY;
  for (int repeat = 0; repeat < REPEATS; repeat++) {
    double start = now();
    for (int program = 0; program < PROGRAMS; program++) {
      arena_used = 0;
      CALL_KERNEL(ours, program);
    }
    best_kernel = fmin(best_kernel, now() - start);
  }
  for (int repeat = 0; repeat < REPEATS; repeat++) {
    double start = now();
    CALL_PLAIN(theirs);
    best_plain = fmin(best_plain, now() - start);
  }

  int64_t wrong = 0;
  for (int buffer = 0; buffer < BUFFERS; buffer++) {
    float *actual = ours[buffer].aligned, *expected = theirs[buffer];
    for (int64_t at = 0; at < SIZES[buffer]; at++)
      wrong += !(fabsf(actual[at] - expected[at]) <= 2e-5f + 2e-4f * fabsf(expected[at]));
  }
  printf("{\"kernel\": %f, \"plain\": %f, \"wrong\": %ld}\n", best_kernel, best_plain, (long)wrong);
}
