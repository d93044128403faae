// Runs one launch of a compiled kernel. protocol.ts is the other end of stdin and stdout.
//
// Each buffer is an inaccessible reservation between two guard zones. The first touch of a chunk faults, and the
// handler fetches that chunk's starting contents. So a huge buffer costs only what the kernel uses of it, and a fault
// anywhere else is an access out of bounds.
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <unistd.h>

enum Message { NEED, DATA, DONE, STRAY, CRASH, ASSERTION, EXHAUSTED, UNRESERVED, REACH };

// Wider than any 32-bit offset into 8-byte elements.
#define GUARD_BYTES (INT64_C(1) << 35)
#define STACK_BYTES (INT64_C(1) << 28)
#define SIGNAL_STACK_BYTES (INT64_C(1) << 18)
#define MOST_CHUNKS (1 << 20)
#define CANARY 0xA5

typedef struct { int64_t grid[3], entry, threads, milliseconds, arena_bytes, buffer_count, argument_count; } Launch;
typedef struct { char *first_chunk, *data; int64_t length, span; atomic_int_least64_t reach; } Buffer;
typedef struct { int64_t buffer; char *start; } Chunk;
typedef struct { char *allocated, *aligned; int64_t offset, size, stride; } Memref;

extern void (*const strideproof_entries[])(const int64_t *slots);

static Launch launch;
static Buffer *buffers;
static int64_t *arguments;
static Chunk *chunks;
static int64_t chunk_count, chunk_bytes;
static int channel;
static atomic_flag channel_busy = ATOMIC_FLAG_INIT;
static atomic_int_least64_t next_program;
static _Thread_local int64_t program[3];
static _Thread_local char *arena;
static _Thread_local size_t arena_used;

static void receive(void *into, int64_t length) {
  for (ssize_t done; length > 0; into = (char *)into + done, length -= done)
    if ((done = read(STDIN_FILENO, into, length)) <= 0) _exit(1);
}

static void send_bytes(const void *from, int64_t length) {
  for (ssize_t done; length > 0; from = (const char *)from + done, length -= done)
    if ((done = write(channel, from, length)) <= 0) _exit(1);
}

static void send_header(enum Message kind, int64_t subject, int64_t offset, int64_t length) {
  int64_t header[] = {kind, subject, offset, length, program[0], program[1], program[2]};
  send_bytes(header, sizeof header);
}

static void take_channel(void) {
  while (atomic_flag_test_and_set(&channel_busy)) sched_yield();
}

static _Noreturn void finish(enum Message kind, int64_t subject, int64_t offset) {
  take_channel();
  send_header(kind, subject, offset, 0);
  _exit(0);
}

void strideproof_fail(const char *message) {
  take_channel();
  send_header(ASSERTION, 0, 0, strlen(message));
  send_bytes(message, strlen(message));
  _exit(0);
}

// reach.ts puts a call of this before each access, with the address just past it.
void strideproof_reach(const char *end) {
  for (int64_t at = 0; at < launch.buffer_count; at++) {
    int64_t offset = (intptr_t)end - (intptr_t)buffers[at].data, known = buffers[at].reach;
    while (offset > known && offset <= buffers[at].length)
      if (atomic_compare_exchange_weak(&buffers[at].reach, &known, offset)) return;
  }
}

static void *try_reserve(int64_t length, int protection) {
  return mmap(NULL, length > 0 ? length : 1, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

static void *reserve(int64_t length, int protection) {
  void *start = try_reserve(length, protection);
  if (start == MAP_FAILED) finish(UNRESERVED, 0, 0);
  return start;
}

static int64_t round_up(int64_t value, int64_t unit) { return (value + unit - 1) / unit * unit; }

// The emitted code never frees its temporaries. They last until the thread takes its next program.
void *__wrap_aligned_alloc(size_t alignment, size_t size) {
  size_t start = round_up(arena_used, alignment);
  if (size > (size_t)launch.arena_bytes || start + size > (size_t)launch.arena_bytes) finish(EXHAUSTED, 0, 0);
  arena_used = start + size;
  return arena + start;
}
void *__wrap_malloc(size_t size) { return __wrap_aligned_alloc(16, size); }
void *__wrap_calloc(size_t count, size_t size) { return memset(__wrap_malloc(count * size), 0, count * size); }
void __wrap_free(void *unused) { (void)unused; }

// The part of a chunk that belongs to its buffer. The rest holds the canary.
static void clip(Chunk chunk, int64_t *from, int64_t *to) {
  Buffer *buffer = &buffers[chunk.buffer];
  int64_t start = chunk.start - buffer->data;
  *from = start < 0 ? 0 : start;
  *to = start + chunk_bytes > buffer->length ? buffer->length : start + chunk_bytes;
}

// The chunk is filled elsewhere and then moved into place, so that no thread sees it half done.
static int fetch(Chunk chunk) {
  // Another thread may have fetched it meanwhile.
  for (int64_t at = chunk_count; launch.threads > 1 && at-- > 0;)
    if (chunks[at].start == chunk.start) return 1;
  char *staged = try_reserve(chunk_bytes, PROT_READ | PROT_WRITE);
  if (staged == MAP_FAILED || chunk_count == MOST_CHUNKS) return 0;
  int64_t from, to;
  clip(chunk, &from, &to);
  memset(staged, CANARY, chunk_bytes);
  send_header(NEED, chunk.buffer, from, to - from);
  receive(staged + (buffers[chunk.buffer].data + from - chunk.start), to - from);
  chunks[chunk_count++] = chunk;
  return mremap(staged, chunk_bytes, chunk_bytes, MREMAP_MAYMOVE | MREMAP_FIXED, chunk.start) != MAP_FAILED;
}

static void on_signal(int number, siginfo_t *info, void *context) {
  (void)context;
  for (int64_t at = 0; number == SIGSEGV && at < launch.buffer_count; at++) {
    Buffer *buffer = &buffers[at];
    int64_t offset = (intptr_t)info->si_addr - (intptr_t)buffer->first_chunk;
    if (offset < -GUARD_BYTES || offset >= buffer->span + GUARD_BYTES) continue;
    if (offset < 0 || offset >= buffer->span) finish(STRAY, at, (char *)info->si_addr - buffer->data);
    take_channel();
    int fetched = fetch((Chunk){at, buffer->first_chunk + offset / chunk_bytes * chunk_bytes});
    atomic_flag_clear(&channel_busy);
    if (!fetched) finish(EXHAUSTED, 0, 0);
    return;
  }
  finish(CRASH, number, 0);
}

static void read_launch(void) {
  receive(&launch, sizeof launch);
  buffers = reserve(launch.buffer_count * sizeof *buffers, PROT_READ | PROT_WRITE);
  for (int64_t at = 0; at < launch.buffer_count; at++) {
    // The data ends as close to the guard zone as its alignment allows. An alignment of 0 starts it there instead.
    struct { int64_t length, alignment; } given;
    receive(&given, sizeof given);
    int64_t span = round_up(given.length, chunk_bytes);
    char *first_chunk = (char *)reserve(span + 2 * GUARD_BYTES, PROT_NONE) + GUARD_BYTES;
    int64_t slack = given.alignment == 0 ? 0 : span - round_up(given.length, given.alignment);
    buffers[at] = (Buffer){first_chunk, first_chunk + slack, given.length, span, 0};
  }

  arguments = reserve(launch.argument_count * sizeof *arguments, PROT_READ | PROT_WRITE);
  Memref *memrefs = reserve(launch.argument_count * sizeof *memrefs, PROT_READ | PROT_WRITE);
  for (int64_t at = 0; at < launch.argument_count; at++) {
    // A scalar has no buffer, and `value` is its bits. For a pointer it is a byte offset.
    struct { int64_t buffer, value, size; } given;
    receive(&given, sizeof given);
    arguments[at] = given.value;
    if (given.buffer < 0) continue;
    char *start = buffers[given.buffer].data + given.value;
    memrefs[at] = (Memref){start, start, 0, given.size, 1};
    arguments[at] = (intptr_t)&memrefs[at];
  }
}

static void *run_programs(void *unused) {
  stack_t signal_stack = {.ss_sp = reserve(SIGNAL_STACK_BYTES, PROT_READ | PROT_WRITE), .ss_size = SIGNAL_STACK_BYTES};
  sigaltstack(&signal_stack, NULL);
  arena = reserve(launch.arena_bytes, PROT_READ | PROT_WRITE);
  int64_t slots[launch.argument_count + 6];
  memcpy(slots, arguments, launch.argument_count * sizeof *slots);
  memcpy(slots + launch.argument_count, launch.grid, sizeof launch.grid);
  while (launch.grid[0] > 0 && launch.grid[1] > 0) {
    int64_t number = atomic_fetch_add(&next_program, 1);
    program[0] = number % launch.grid[0];
    program[1] = number / launch.grid[0] % launch.grid[1];
    program[2] = number / launch.grid[0] / launch.grid[1];
    if (program[2] >= launch.grid[2]) break;
    memcpy(slots + launch.argument_count + 3, program, sizeof program);
    arena_used = 0;
    strideproof_entries[launch.entry](slots);
  }
  return unused;
}

static void send_chunk(Chunk chunk) {
  char *data = buffers[chunk.buffer].data;
  int64_t from, to;
  clip(chunk, &from, &to);
  for (char *byte = chunk.start; byte < chunk.start + chunk_bytes; byte++) {
    int outside = byte < data + from || byte >= data + to;
    if (outside && (unsigned char)*byte != CANARY) finish(STRAY, chunk.buffer, byte - data);
  }
  send_header(DATA, chunk.buffer, from, to - from);
  send_bytes(data + from, to - from);
}

// SIGPROF ends the process once it has used so much processor time, whatever else the machine does. 0 is no limit.
static void limit_time(int64_t milliseconds) {
  setitimer(ITIMER_PROF, &(struct itimerval){.it_value = {milliseconds / 1000, milliseconds % 1000 * 1000}}, NULL);
}

int main(void) {
  // A kernel that never ends must not outlive whoever waits for it.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // What the kernel prints goes to stderr.
  channel = dup(STDOUT_FILENO);
  dup2(STDERR_FILENO, STDOUT_FILENO);
  setvbuf(stdout, NULL, _IOLBF, 0);
  program[0] = -1;

  chunk_bytes = round_up(1 << 14, sysconf(_SC_PAGESIZE));
  chunks = reserve(MOST_CHUNKS * sizeof *chunks, PROT_READ | PROT_WRITE);
  read_launch();
  struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK};
  const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT};
  for (size_t at = 0; at < sizeof signals / sizeof *signals; at++) sigaction(signals[at], &action, NULL);

  limit_time(launch.milliseconds);
  pthread_t threads[launch.threads];
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, STACK_BYTES);
  for (int64_t at = 0; at < launch.threads; at++)
    if (pthread_create(&threads[at], &attributes, run_programs, NULL) != 0) finish(UNRESERVED, 0, 0);
  for (int64_t at = 0; at < launch.threads; at++) pthread_join(threads[at], NULL);
  limit_time(0);

  fflush(stdout);
  for (int64_t at = 0; at < launch.buffer_count; at++) send_header(REACH, at, buffers[at].reach, 0);
  for (int64_t at = 0; at < chunk_count; at++) send_chunk(chunks[at]);
  finish(DONE, 0, 0);
}
