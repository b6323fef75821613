// Runs a block's threads as fibres, each until it meets a barrier. A seed shuffles which ready thread goes next,
// so that code which needs a barrier and lacks it gives other bits. Blocks run one after another.
//
// Fibres are made with ucontext, and switched with GCC's builtin jumps, which are far quicker and which sanitizers
// do not intercept. This file itself is compiled without them.
#include <stdlib.h>
#include <ucontext.h>

#include <random>
#include <vector>

#include "cuda.h"

namespace emulator {
Index thread, block, block_size, grid_size;
double* shared_memory;

namespace {
constexpr unsigned MOST_THREADS = 1024, STACK_BYTES = 1 << 18;
enum Kind { SYNC, SHUFFLE };

struct Fibre {
  void* resume_at[5];
  unsigned long long offered[2];
  int turn;
};

struct Barrier {
  std::vector<unsigned> waiting;
  unsigned mask;
  Kind kind;
};

Fibre fibres[MOST_THREADS];
Barrier warp_barriers[MOST_THREADS], whole_block;  // a warp's are found by their first lane
std::vector<unsigned> ready;
void* scheduler[5];
void (*kernel)(void**);
void** arguments;
unsigned made, finished;
bool is_faulty;

[[gnu::noipa]] void jump(void** to) { __builtin_longjmp(to, 1); }

[[gnu::noipa]] void pass(void** from, void** to) {
  if (!__builtin_setjmp(from)) jump(to);
}

void live() {
  for (;;) {
    pass(fibres[thread.x].resume_at, scheduler);
    kernel(arguments);
    ++finished;
  }
}

[[gnu::noipa]] void make_fibre() {
  static ucontext_t context;
  getcontext(&context);
  context.uc_stack.ss_sp = malloc(STACK_BYTES);
  context.uc_stack.ss_size = STACK_BYTES;
  makecontext(&context, live, 0);
  if (!__builtin_setjmp(scheduler)) setcontext(&context);
}

void meet(Barrier& barrier, unsigned size, unsigned mask, Kind kind) {
  is_faulty |= !barrier.waiting.empty() && (barrier.mask != mask || barrier.kind != kind);
  barrier.mask = mask, barrier.kind = kind;
  barrier.waiting.push_back(thread.x);
  if (barrier.waiting.size() == size) {
    ready.insert(ready.end(), barrier.waiting.begin(), barrier.waiting.end());
    barrier.waiting.clear();
  }
  pass(fibres[thread.x].resume_at, scheduler);
}

void meet_in_warp(unsigned mask, Kind kind) {
  is_faulty |= !(mask >> thread.x % 32 & 1);
  meet(warp_barriers[thread.x / 32 * 32 + __builtin_ctz(mask)], __builtin_popcount(mask), mask, kind);
}

bool run_block(std::minstd_rand* shuffler) {
  finished = 0;
  for (unsigned i = 0; i < block_size.x; ++i) fibres[i].turn = 0, ready.push_back(i);
  while (!ready.empty() && !is_faulty) {
    if (shuffler) std::swap(ready.back(), ready[(*shuffler)() % ready.size()]);
    thread.x = ready.back();
    ready.pop_back();
    pass(scheduler, fibres[thread.x].resume_at);
  }
  return finished == block_size.x;
}
}  // namespace

void block_barrier() { meet(whole_block, block_size.x, 0, SYNC); }
void warp_barrier(unsigned mask) { meet_in_warp(mask, SYNC); }

unsigned long long exchange(unsigned mask, unsigned long long bits, unsigned source_lane) {
  is_faulty |= !(mask >> source_lane & 1);
  const int turn = fibres[thread.x].turn ^= 1;
  fibres[thread.x].offered[turn] = bits;
  meet_in_warp(mask, SHUFFLE);
  return fibres[thread.x / 32 * 32 + source_lane].offered[turn];
}

// Returns whether every thread finished. After a failure the library must not be used again.
extern "C" bool launch(void (*function)(void**), void** values, unsigned blocks, unsigned threads, size_t bytes,
                       unsigned seed) {
  kernel = function, arguments = values, grid_size.x = blocks, block_size.x = threads;
  for (; made < threads; ++made) thread.x = made, make_fibre();
  std::minstd_rand shuffler(seed);
  for (block.x = 0; block.x < blocks && !is_faulty; ++block.x) {
    shared_memory = static_cast<double*>(memset(malloc(bytes), 0xff, bytes));  // NaN, and no byte to spare
    is_faulty |= !run_block(seed ? &shuffler : nullptr);
    free(shared_memory);
  }
  return !is_faulty;
}
}  // namespace emulator
