// Runs threads as fibres, each until it meets a barrier. A seed shuffles which ready thread goes next, among those of
// several blocks at once, so that code which needs a barrier and lacks it, or whose blocks share memory, gives other
// bits. With no seed, blocks run one after another.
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
constexpr unsigned MOST_RESIDENT = 3;  // blocks
enum Kind { SYNC, SHUFFLE, VOTE };

struct Fibre {
  void* resume_at[5];
  unsigned long long offered[2];
  int turn;
  bool outcome;
};

struct Barrier {
  std::vector<unsigned> waiting;
  unsigned mask;
  Kind kind;
  bool any;
};

Fibre fibres[MOST_THREADS];
Barrier warp_barriers[MOST_THREADS], block_barriers[MOST_RESIDENT];  // a warp's are found by their first lane
std::vector<unsigned> ready;
void* scheduler[5];
void (*kernel)(void**);
void** arguments;
unsigned made, finished, current;
int barriers;
bool is_faulty;

[[gnu::noipa]] void jump(void** to) { __builtin_longjmp(to, 1); }

[[gnu::noipa]] void pass(void** from, void** to) {
  if (!__builtin_setjmp(from)) jump(to);
}

void live() {
  for (;;) {
    pass(fibres[current].resume_at, scheduler);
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

// Returns whether any thread voted.
bool meet(Barrier& barrier, unsigned size, unsigned mask, Kind kind, bool vote = false) {
  is_faulty |= !barrier.waiting.empty() && (barrier.mask != mask || barrier.kind != kind);
  barriers += kind == SYNC && thread.x == 0 && block.x == 0;
  barrier.mask = mask, barrier.kind = kind, barrier.any |= vote;
  barrier.waiting.push_back(current);
  if (barrier.waiting.size() == size) {
    for (unsigned fibre : barrier.waiting) fibres[fibre].outcome = barrier.any, ready.push_back(fibre);
    barrier.waiting.clear();
    barrier.any = false;
  }
  pass(fibres[current].resume_at, scheduler);
  return fibres[current].outcome;
}

unsigned warp_start() { return current - thread.x % 32; }

bool meet_in_warp(unsigned mask, Kind kind, bool vote = false) {
  is_faulty |= !(mask >> thread.x % 32 & 1);
  return meet(warp_barriers[warp_start() + __builtin_ctz(mask)], __builtin_popcount(mask), mask, kind, vote);
}

bool run_blocks(unsigned first, unsigned count, size_t bytes, std::minstd_rand* shuffler) {
  double* memories[MOST_RESIDENT];  // NaN, and no byte to spare
  for (unsigned i = 0; i < count; ++i) memories[i] = static_cast<double*>(memset(malloc(bytes), 0xff, bytes));
  finished = 0;
  for (unsigned i = 0; i < count * block_size.x; ++i) fibres[i].turn = 0, ready.push_back(i);
  while (!ready.empty() && !is_faulty) {
    if (shuffler) std::swap(ready.back(), ready[(*shuffler)() % ready.size()]);
    current = ready.back();
    ready.pop_back();
    thread.x = current % block_size.x, block.x = first + current / block_size.x;
    shared_memory = memories[current / block_size.x];
    pass(scheduler, fibres[current].resume_at);
  }
  for (unsigned i = 0; i < count; ++i) free(memories[i]);
  return finished == count * block_size.x;
}
}  // namespace

bool block_barrier(bool vote) { return meet(block_barriers[current / block_size.x], block_size.x, 0, SYNC, vote); }
void warp_barrier(unsigned mask) { meet_in_warp(mask, SYNC); }
bool warp_vote(unsigned mask, bool vote) { return meet_in_warp(mask, VOTE, vote); }

unsigned long long exchange(unsigned mask, unsigned long long bits, unsigned source_lane) {
  is_faulty |= !(mask >> source_lane & 1);
  const int turn = fibres[current].turn ^= 1;
  fibres[current].offered[turn] = bits;
  meet_in_warp(mask, SHUFFLE);
  return fibres[warp_start() + source_lane].offered[turn];
}

// Returns how many barriers the first thread met, or -1 if not all finished. Then nothing can be launched again.
extern "C" int launch(void (*function)(void**), void** values, unsigned blocks, unsigned threads, unsigned bytes,
                      unsigned seed) {
  const unsigned resident = seed ? MOST_RESIDENT : 1;
  kernel = function, arguments = values, grid_size.x = blocks, block_size.x = threads, barriers = 0;
  for (; made < resident * threads; ++made) current = made, make_fibre();
  std::minstd_rand shuffler(seed);
  for (unsigned first = 0; first < blocks && !is_faulty; first += resident)
    is_faulty |= !run_blocks(first, blocks - first < resident ? blocks - first : resident, bytes, seed ? &shuffler : nullptr);
  return is_faulty ? -1 : barriers;
}
}  // namespace emulator
