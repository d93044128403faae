// Runs one warp of Triton's LLVM IR on the CPU, each thread as a coroutine, and compares its accesses with a list.
//
// Input:  program id and grid (3 numbers each), milliseconds, whether to stop once all expected accesses are seen;
//         a count and that many "address byte"; a count and that many "line address" of expected accesses.
// Output: how it ended, how many expected accesses it missed, and how many others it made.
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <ucontext.h>
#include <unistd.h>

enum { THREADS = 32, SLOTS = 1 << 18, STACK = 1 << 17, MEMORY = 0, SHARED = -1 };

// Line MEMORY holds a byte of memory. Any other line holds whether the access was seen.
static struct cell { uint64_t address; int32_t line; uint8_t is_used, value; } cells[SLOTS];
static uint8_t near_a_cell[1 << 16];
static long missed, extra, stops_early, steps[THREADS];
static int32_t ids[6], thread, exchanged[THREADS], arrivals[THREADS], is_done[THREADS];
static ucontext_t scheduler, threads[THREADS];
_Alignas(64) char global_smem[1 << 16];
extern void entry(void);

static void end(const char *how) {
  char text[80];
  _exit(write(1, text, snprintf(text, sizeof text, "%s %ld %ld\n", how, missed, extra)) < 0);
}
static void on_signal(int number) { end(number == SIGVTALRM ? "running" : "trapped"); }
void __assertfail(void) { end("trapped"); }

static uint8_t *neighbourhood(uint64_t address) { return &near_a_cell[(address >> 3) * 0x9e3779b97f4a7c15 >> 48]; }
static struct cell *find(int32_t line, uint64_t address) {
  uint64_t slot = (address + ((uint64_t)line << 40)) * 0x9e3779b97f4a7c15 >> 46;
  while (cells[slot].is_used && (cells[slot].line != line || cells[slot].address != address)) slot = (slot + 1) % SLOTS;
  return &cells[slot];
}
static int add(int32_t line, uint64_t address, uint8_t value) {
  struct cell *cell = find(line, address);
  int is_new = !cell->is_used;
  *cell = (struct cell){address, line, 1, value};
  *neighbourhood(address) = 1;
  return is_new;
}

static void yield(void) { swapcontext(&threads[thread], &scheduler); }
static void meet(void) {
  arrivals[thread]++;
  for (int other = 0; other < THREADS; other++)
    while (arrivals[other] < arrivals[thread] && !is_done[other]) yield();
}

// Gives the old contents, and writes `value` if asked to. Memory that the list does not name reads as 0.
static uint64_t touch(int32_t line, uint64_t address, int32_t bytes, int writes, uint64_t value) {
  uint64_t old = 0;
  if (line == SHARED) {
    memcpy(&old, (void *)address, bytes);
    if (writes) memcpy((void *)address, &value, bytes);
    return old;
  }
  if (!*neighbourhood(address) && !*neighbourhood(address + bytes - 1)) return extra++, 0;
  for (int at = 0; at < bytes; at++) {
    struct cell *expected = find(line, address + at), *byte = find(MEMORY, address + at);
    if (!expected->is_used) extra++;
    else if (!expected->value) expected->value = 1, missed--;
    old |= (uint64_t)byte->value << 8 * at;
    if (writes && byte->is_used) byte->value = value >> 8 * at;
  }
  if (stops_early && missed == 0) end("running");
  return old;
}

// The threads keep in step at first, so that a load sees an earlier store of another thread. Then speed matters more.
void step(void) {
  if (++steps[thread] < 2000 || steps[thread] % 4096 == 0) yield();
}
uint64_t ld(int32_t line, uint64_t address, int32_t bytes, int32_t is_on, uint64_t otherwise) {
  return is_on ? touch(line, address, bytes, 0, 0) : otherwise;
}
uint64_t st(int32_t line, uint64_t address, int32_t bytes, int32_t is_on, uint64_t value) {
  return is_on ? touch(line, address, bytes, 1, value) : 0;
}
#define ATOMIC(name, type, result)                                                              \
  uint64_t name(int32_t line, uint64_t address, int32_t bytes, int32_t is_on, uint64_t value) { \
    type old = ld(line, address, bytes, is_on, 0), new = value;                                 \
    return st(line, address, bytes, is_on, result);                                             \
  }
#define ATOMICS(suffix, type)                            \
  ATOMIC(add_##suffix, type, (uint64_t)old + new)        \
  ATOMIC(max_##suffix, type, old > new ? old : new)      \
  ATOMIC(min_##suffix, type, old < new ? old : new)      \
  ATOMIC(or_##suffix, type, old | new)                   \
  ATOMIC(exch_##suffix, type, new)
ATOMICS(s32, int32_t) ATOMICS(u32, uint32_t) ATOMICS(b32, uint32_t)
ATOMICS(s64, int64_t) ATOMICS(u64, uint64_t) ATOMICS(b64, uint64_t)

#define REGISTER(name, value) int32_t nvvm_read_ptx_sreg_##name(void) { return value; }
REGISTER(tid_x, thread) REGISTER(laneid, thread)
REGISTER(ctaid_x, ids[0]) REGISTER(ctaid_y, ids[1]) REGISTER(ctaid_z, ids[2])
REGISTER(nctaid_x, ids[3]) REGISTER(nctaid_y, ids[4]) REGISTER(nctaid_z, ids[5])
void nvvm_barrier_cta_sync_aligned_all(void) { meet(); }
void nvvm_bar_warp_sync(void) { meet(); }

#define ACROSS(name, result)                              \
  int32_t name {                                          \
    exchanged[thread] = value;                            \
    meet();                                               \
    result;                                               \
    meet();                                               \
    return value;                                         \
  }
#define SHUFFLE(name, from) ACROSS(nvvm_shfl_sync_##name##_i32(int32_t mask, int32_t value, int32_t by), value = exchanged[from])
SHUFFLE(idx, by & 31) SHUFFLE(bfly, thread ^ by) SHUFFLE(up, thread < by ? thread : thread - by)
#define REDUCE(name, type, result)                                                 \
  ACROSS(nvvm_redux_sync_##name(int32_t value), value = exchanged[0];              \
         for (int at = 1; at < THREADS; at++) { type a = value; type b = exchanged[at]; value = result; })
REDUCE(add, uint32_t, a + b)
REDUCE(max, int32_t, a > b ? a : b) REDUCE(umax, uint32_t, a > b ? a : b)
REDUCE(min, int32_t, a < b ? a : b) REDUCE(umin, uint32_t, a < b ? a : b)

static void run_thread(void) {
  entry();
  is_done[thread] = 1;
}

static uint64_t next(void) {
  unsigned long long number;
  if (scanf("%llu", &number) != 1) exit(2);
  return number;
}

int main(void) {
  for (int at = 0; at < 6; at++) ids[at] = next();
  long milliseconds = next();
  stops_early = next();
  for (long count = next(); count > 0; count--) {
    uint64_t address = next();
    add(MEMORY, address, next());
  }
  for (long count = next(); count > 0; count--) {
    int32_t line = next();
    missed += add(line, next(), 0);
  }
  signal(SIGVTALRM, on_signal);
  signal(SIGFPE, on_signal);
  setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value = {milliseconds / 1000, milliseconds % 1000 * 1000}}, NULL);
  for (thread = 0; thread < THREADS; thread++) {
    getcontext(&threads[thread]);
    threads[thread].uc_stack = (stack_t){.ss_sp = malloc(STACK), .ss_size = STACK};
    threads[thread].uc_link = &scheduler;
    makecontext(&threads[thread], run_thread, 0);
  }
  for (int running = 1; running;)
    for (running = 0, thread = 0; thread < THREADS; thread++)
      if (!is_done[thread]) running = 1, swapcontext(&scheduler, &threads[thread]);
  end("finished");
}
