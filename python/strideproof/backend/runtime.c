// Runs the programs of a launch on several threads, and has the functions that compiled kernels call.
#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { DONE = 0, OVERLAP = -1, NO_MEMORY = -2, BAD_GRID = -3 };

// Less work than this is done before another thread would have woken.
#define WORTH_THREADS_NANOSECONDS 20000
// After this long without a program starting, those that wait may be waiting for one that has no thread.
#define STALLED_NANOSECONDS 2000000
#define MOST_EXTRA_THREADS 4096
#define RUN 8

struct kernel {
  void (*program)(const uint64_t *arguments, void *scratch, int32_t, int32_t, int32_t, int32_t, int32_t, int32_t);
  void (*print)(int64_t report, const int32_t *program, const void *lanes);
  int64_t scratch_bytes, waits, arguments, pair_count;
  const int64_t *pairs;
  // What a program took in the latest launch, or -1.
  _Atomic int64_t nanoseconds_each;
};

// The arguments are followed by a start and a size for each buffer that `pairs` counts.
struct request {
  struct kernel *kernel;
  int64_t grid[3], threads;
  uint64_t arguments[];
};

struct launch {
  const struct request *request;
  int64_t count, threads;
  _Atomic int64_t next, started_at;
  atomic_int status;
  int32_t failed[3];
  pthread_mutex_t lock;
  pthread_t *extra;
  int extra_count;
};

static _Thread_local struct {
  struct launch *launch;
  int32_t program[3], failed[3];
  jmp_buf *escape;
  unsigned pauses;
} here;

int64_t strideproof_nanoseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

// Each thread keeps one block of scratch memory, as large as the neediest kernel that it has run.

static pthread_key_t scratch_key;
static _Thread_local int64_t scratch_bytes;

static void *scratch_of(int64_t bytes) {
  if (bytes < scratch_bytes) return pthread_getspecific(scratch_key);
  void *scratch = NULL;
  free(pthread_getspecific(scratch_key));
  scratch_bytes = posix_memalign(&scratch, 64, bytes + 1) == 0 ? bytes + 1 : 0;
  pthread_setspecific(scratch_key, scratch);
  return scratch;
}

// Threads.

static void (*openmp)(void (*)(void *), void *, unsigned, unsigned);

void strideproof_share_threads(void *parallel) { openmp = parallel; }

// OpenMP's threads do not survive a fork, and it would wait for them.
static void forget_openmp(void) { openmp = NULL; }

__attribute__((constructor)) static void set_up(void) {
  pthread_key_create(&scratch_key, free);
  pthread_atfork(NULL, NULL, forget_openmp);
}

static bool end_with(struct launch *launch, int status) {
  return atomic_compare_exchange_strong(&launch->status, &(int){DONE}, status);
}

// Takes the next programs in order, fewer as the end nears. One that may wait must not hold back others.
static int64_t claim(struct launch *launch, int64_t *first) {
  int64_t share = launch->request->kernel->waits ? 0 : (launch->count - launch->next) / (4 * launch->threads);
  if (share < 1) share = 1;
  *first = atomic_fetch_add(&launch->next, share);
  return launch->count - *first < share ? launch->count - *first : share;
}

// Runs programs until none is left, or until the deadline if there is one.
static void run_programs(struct launch *launch, int64_t deadline) {
  const struct request *request = launch->request;
  const struct kernel *kernel = request->kernel;
  const int64_t *grid = request->grid;
  void *scratch = scratch_of(kernel->scratch_bytes);
  if (!scratch) return (void)end_with(launch, NO_MEMORY);
  jmp_buf escape;
  here.launch = launch, here.escape = &escape;
  if (_setjmp(escape)) return;
  int32_t *id = here.program;
  for (int64_t first, left; (left = claim(launch, &first)) > 0;) {
    id[0] = first % grid[0], id[1] = first / grid[0] % grid[1], id[2] = first / grid[0] / grid[1];
    if (kernel->waits) launch->started_at = strideproof_nanoseconds();
    for (; left > 0; left--) {
      if (launch->status != DONE) return;
      kernel->program(request->arguments, scratch, id[0], id[1], id[2], grid[0], grid[1], grid[2]);
      if (++id[0] == grid[0] && (id[0] = 0, ++id[1] == grid[1])) id[1] = 0, id[2]++;
    }
    if (deadline && launch->next < launch->count && strideproof_nanoseconds() > deadline) return;
  }
}

static void work_until(struct launch *launch, int64_t deadline) {
  run_programs(launch, deadline);
#ifdef __x86_64__
  __builtin_ia32_sfence(); // Nothing less orders the stores that bypassed the caches.
#endif
}

static void work(void *launch) { work_until(launch, 0); }
static void *work_apart(void *launch) { return work(launch), NULL; }

static void add_thread(struct launch *launch) {
  pthread_mutex_lock(&launch->lock);
  if (!launch->extra) launch->extra = malloc(MOST_EXTRA_THREADS * sizeof *launch->extra);
  if (launch->extra && launch->extra_count < MOST_EXTRA_THREADS &&
      pthread_create(&launch->extra[launch->extra_count], NULL, work_apart, launch) == 0)
    launch->extra_count++;
  pthread_mutex_unlock(&launch->lock);
}

// An added thread may add more.
static void join_added_threads(struct launch *launch) {
  for (int joined = 0;; joined++) {
    pthread_mutex_lock(&launch->lock);
    bool is_last = joined == launch->extra_count;
    pthread_mutex_unlock(&launch->lock);
    if (is_last) return free(launch->extra);
    pthread_join(launch->extra[joined], NULL);
  }
}

static bool overlaps(const struct request *request) {
  const struct kernel *kernel = request->kernel;
  const uint64_t *extents = request->arguments + kernel->arguments;
  for (int64_t pair = 0; pair < kernel->pair_count; pair++) {
    const uint64_t *a = extents + 2 * kernel->pairs[2 * pair], *b = extents + 2 * kernel->pairs[2 * pair + 1];
    if (a[0] < b[0] + b[1] && b[0] < a[0] + a[1]) return true;
  }
  return false;
}

int strideproof_launch(const struct request *request) {
  struct kernel *kernel = request->kernel;
  struct launch launch = {.request = request, .count = 1, .lock = PTHREAD_MUTEX_INITIALIZER};
  for (int axis = 0; axis < 3; axis++) {
    int64_t size = request->grid[axis];
    if (size < 0 || size > INT32_MAX || __builtin_mul_overflow(launch.count, size, &launch.count)) return BAD_GRID;
  }
  if (launch.count == 0) return DONE;
  if (overlaps(request)) return OVERLAP;
  launch.threads = request->threads < launch.count ? request->threads : launch.count;

  if (launch.threads <= 1) {
    launch.threads = 1;
    work(&launch);
  } else {
    int64_t each = kernel->nanoseconds_each, start = strideproof_nanoseconds(), used = 1;
    if (each >= 0 && (double)each * launch.count < WORTH_THREADS_NANOSECONDS && !kernel->waits)
      work_until(&launch, start + WORTH_THREADS_NANOSECONDS);
    if (launch.next < launch.count && launch.status == DONE) {
      used = launch.threads;
      // A smaller team would make OpenMP end the other threads, and start them again for PyTorch's next op.
      if (openmp) openmp(work, &launch, request->threads, 0);
      else {
        for (int added = 1; added < launch.threads; added++) add_thread(&launch);
        work(&launch);
      }
    }
    // Half the time of a shared launch is put down to the sharing, so that a short one finds its way back.
    kernel->nanoseconds_each = (strideproof_nanoseconds() - start) * used / (used > 1 ? 2 : 1) / launch.count;
  }
  join_added_threads(&launch);
  memcpy(here.failed, launch.failed, sizeof here.failed);
  return launch.status;
}

const int32_t *strideproof_failed_program(void) { return here.failed; }

// What compiled kernels call.

void strideproof_fail(int64_t report) {
  if (end_with(here.launch, report + 1)) memcpy(here.launch->failed, here.program, sizeof here.program);
  _longjmp(*here.escape, 1);
}

void strideproof_print(int64_t report, const void *lanes) {
  here.launch->request->kernel->print(report, here.program, lanes);
}

void strideproof_pause(void) {
  struct launch *launch = here.launch;
  if (++here.pauses % 32 != 0) return;
  if (launch->status != DONE) _longjmp(*here.escape, 1);
  sched_yield();
  int64_t since = launch->started_at, now = strideproof_nanoseconds();
  if (launch->next < launch->count && now - since > STALLED_NANOSECONDS &&
      atomic_compare_exchange_strong(&launch->started_at, &since, now))
    add_thread(launch);
}

// Each of these moves the lanes whose bit is set in `active`, in order.

#define FOR_ACTIVE_LANES(size, to, from)          \
  case size:                                      \
    for (; active; active &= active - 1) {        \
      int64_t lane = __builtin_ctzll(active);     \
      char *own = lanes + lane * size;            \
      memcpy((void *)(to), (void *)(from), size); \
    }                                             \
    break;

#define MOVE(to, from)            \
  switch (bytes) {                \
    FOR_ACTIVE_LANES(1, to, from) \
    FOR_ACTIVE_LANES(2, to, from) \
    FOR_ACTIVE_LANES(4, to, from) \
    FOR_ACTIVE_LANES(8, to, from) \
  }

static bool is_prefix(uint64_t active) { return active && (active & (active + 1)) == 0; }

void strideproof_load_strided(char *lanes, uintptr_t start, uint64_t step, uint64_t active, uint64_t bytes) {
  if (step == bytes && is_prefix(active)) memcpy(lanes, (void *)start, __builtin_popcountll(active) * bytes);
  else MOVE(own, start + lane * step)
}

void strideproof_store_strided(char *lanes, uintptr_t start, uint64_t step, uint64_t active, uint64_t bytes) {
  if (step == bytes && is_prefix(active)) memcpy((void *)start, lanes, __builtin_popcountll(active) * bytes);
  else MOVE(start + lane * step, own)
}

// Addresses that wrap around, or that a table gave, often still come in runs.
static bool starts_run(const uintptr_t *addresses, uint64_t bytes) {
  uintptr_t strays = 0;
  for (int lane = 0; lane < RUN; lane++) strays |= addresses[lane] ^ (addresses[0] + lane * bytes);
  return strays == 0;
}

void strideproof_load_scattered(char *lanes, const uintptr_t *addresses, uint64_t active, uint64_t bytes) {
  for (int first = 0; bytes == 4 && first < 64 && active >> first; first += RUN) {
    if ((uint8_t)(active >> first) != 0xff || !starts_run(addresses + first, 4)) continue;
    memcpy(lanes + first * 4, (void *)addresses[first], RUN * 4);
    active &= ~(UINT64_C(0xff) << first);
  }
  MOVE(own, addresses[lane])
}

void strideproof_store_scattered(char *lanes, const uintptr_t *addresses, uint64_t active, uint64_t bytes) {
  MOVE(addresses[lane], own)
}
