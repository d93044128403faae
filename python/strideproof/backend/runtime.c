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
#define MOST_SHARES 256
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

// The programs that one thread starts with.
struct share {
  _Alignas(64) _Atomic int64_t next;
  int64_t end;
};

struct launch {
  const struct request *request;
  struct share *shares;
  int share_count;
  _Atomic int64_t started_at;
  atomic_int status, added;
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

// Verified code allocates its blocks, and frees none. They last until their program ends.

static _Thread_local void *allocations;

static void free_allocations(void) {
  while (allocations) {
    void *earlier = *(void **)allocations;
    free(allocations);
    allocations = earlier;
  }
}

// Threads.

static void (*openmp)(void (*)(void *), void *, unsigned, unsigned);
static int (*openmp_thread)(void);

void strideproof_share_threads(void *parallel, void *thread) { openmp = parallel, openmp_thread = thread; }

// OpenMP's threads do not survive a fork, and it would wait for them.
static void forget_openmp(void) { openmp = NULL; }

__attribute__((constructor)) static void set_up(void) {
  pthread_key_create(&scratch_key, free);
  pthread_atfork(NULL, NULL, forget_openmp);
}

static bool end_with(struct launch *launch, int status) {
  return atomic_compare_exchange_strong(&launch->status, &(int){DONE}, status);
}

// Takes the next programs of the thread's own share, fewer as its end nears, and after that of the others. So a thread
// meets the same memory in each launch, as PyTorch's do. A program that may wait must not hold back others.
static int64_t claim(struct launch *launch, int thread, int64_t *first) {
  for (int tried = 0; tried < launch->share_count; tried++) {
    struct share *share = &launch->shares[(thread + tried) % launch->share_count];
    int64_t left = share->end - share->next;
    if (left <= 0) continue;
    int64_t wanted = launch->request->kernel->waits ? 1 : 1 + left / 8;
    *first = atomic_fetch_add(&share->next, wanted);
    if (*first < share->end) return share->end - *first < wanted ? share->end - *first : wanted;
  }
  return 0;
}

static bool has_unclaimed(const struct launch *launch) {
  for (int at = 0; at < launch->share_count; at++)
    if (launch->shares[at].next < launch->shares[at].end) return true;
  return false;
}

// Runs programs until none is left, or until the deadline if there is one.
static void run_programs(struct launch *launch, int thread, int64_t deadline) {
  const struct request *request = launch->request;
  const struct kernel *kernel = request->kernel;
  const int64_t *grid = request->grid;
  void *scratch = scratch_of(kernel->scratch_bytes);
  if (!scratch) return (void)end_with(launch, NO_MEMORY);
  jmp_buf escape;
  here.launch = launch, here.escape = &escape;
  if (_setjmp(escape)) return free_allocations();
  int32_t *id = here.program;
  for (int64_t first, left; (left = claim(launch, thread, &first)) > 0;) {
    id[0] = first % grid[0], id[1] = first / grid[0] % grid[1], id[2] = first / grid[0] / grid[1];
    if (kernel->waits) launch->started_at = strideproof_nanoseconds();
    for (; left > 0; left--) {
      if (launch->status != DONE) return;
      kernel->program(request->arguments, scratch, id[0], id[1], id[2], grid[0], grid[1], grid[2]);
      free_allocations();
      if (++id[0] == grid[0] && (id[0] = 0, ++id[1] == grid[1])) id[1] = 0, id[2]++;
    }
    if (deadline && has_unclaimed(launch) && strideproof_nanoseconds() > deadline) return;
  }
}

static void work(struct launch *launch, int thread, int64_t deadline) {
  run_programs(launch, thread, deadline);
#ifdef __x86_64__
  __builtin_ia32_sfence(); // Nothing less orders the stores that bypassed the caches.
#endif
}

static void work_in_team(void *launch) { work(launch, openmp_thread(), 0); }
static void *work_apart(void *launch) { return work(launch, ++((struct launch *)launch)->added, 0), NULL; }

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
  int64_t count = 1;
  for (int axis = 0; axis < 3; axis++) {
    int64_t size = request->grid[axis];
    if (size < 0 || size > INT32_MAX || __builtin_mul_overflow(count, size, &count)) return BAD_GRID;
  }
  if (count == 0) return DONE;
  if (overlaps(request)) return OVERLAP;
  int threads = request->threads < count ? request->threads : count;
  // Programs that wait for each other start in order.
  int share_count = kernel->waits ? 1 : threads < MOST_SHARES ? threads : MOST_SHARES;
  struct share shares[share_count];
  for (int at = 0; at < share_count; at++) {
    atomic_init(&shares[at].next, at == 0 ? 0 : shares[at - 1].end);
    shares[at].end = shares[at].next + count / share_count + (at < count % share_count);
  }
  struct launch launch = {request, shares, share_count, .lock = PTHREAD_MUTEX_INITIALIZER};

  if (threads == 1) work(&launch, 0, 0);
  else {
    int64_t each = kernel->nanoseconds_each, start = strideproof_nanoseconds(), used = 1;
    if (each >= 0 && (double)each * count < WORTH_THREADS_NANOSECONDS && !kernel->waits)
      work(&launch, 0, start + WORTH_THREADS_NANOSECONDS);
    if (has_unclaimed(&launch) && launch.status == DONE) {
      used = threads;
      // A smaller team would make OpenMP end the other threads, and start them again for PyTorch's next op.
      if (openmp) openmp(work_in_team, &launch, request->threads, 0);
      else {
        for (int added = 1; added < threads; added++) add_thread(&launch);
        work(&launch, 0, 0);
      }
    }
    // Half the time of a shared launch is put down to the sharing, so that a short one finds its way back.
    kernel->nanoseconds_each = (strideproof_nanoseconds() - start) * used / (used > 1 ? 2 : 1) / count;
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

void *strideproof_allocate(size_t bytes) {
  char *block = malloc(bytes + 16);
  if (!block) end_with(here.launch, NO_MEMORY), _longjmp(*here.escape, 1);
  *(void **)block = allocations;
  allocations = block;
  return block + 16;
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
  if (has_unclaimed(launch) && now - since > STALLED_NANOSECONDS &&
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
