// A team is the SIZE threads that work on one problem: part of a warp, a warp, or a whole block.
//
// All members take the same branches and hold the same scalars. A team operation ends in a barrier, so memory is
// settled between operations; `choose` and `sweep` leave that to their caller. Where all members read a scalar, call
// sync() before it is overwritten. Most cards compare doubles slowly, so reductions vote, or compare bits as integers.
#pragma once

#define STEP __device__ __forceinline__
#ifndef DYNAMIC_SHARED
#define DYNAMIC_SHARED(name) extern __shared__ double name[]
#endif

constexpr int WARP = 32;
constexpr int BANKS = 16;  // of shared memory, counted in doubles

STEP double infinity() { return __longlong_as_double(0x7ff0000000000000LL); }
STEP double not_a_number() { return __longlong_as_double(0x7ff8000000000000LL); }
STEP bool is_finite(double value) { return fabs(value) < infinity(); }

// Hides a number from the optimiser, so that addresses are computed where they are used. Otherwise it hoists them all
// out of the loops, and spills registers.
template <class Number>
STEP Number opaque(Number number) {
  asm volatile("" : "+r"(number));
  return number;
}

// Buffers at the start of shared memory for the partial results of a block's warps. Two uses of one buffer need a
// barrier between them.
enum Tray { FOLDING, PRICING, BLOCKING };
constexpr int TRAY_WORDS = 8;

template <int SIZE>
struct Team {
  static constexpr int size = SIZE;
  static constexpr int lanes = SIZE < WARP ? SIZE : WARP;
  // Small teams that reach shared memory in the same cycle have their arrays interleaved, so each has its own banks.
  static constexpr int interleave = SIZE < BANKS ? BANKS / SIZE : 1;

  struct Array {
    double* data;
    STEP double& operator[](int i) const { return data[i * interleave]; }
    STEP Array operator+(int i) const { return {data + i * interleave}; }
  };

  static STEP int rank() { return opaque(threadIdx.x) % SIZE; }
  static STEP int per_block() { return blockDim.x / SIZE; }
  static STEP int number() { return blockIdx.x * per_block() + threadIdx.x / SIZE; }
  static STEP unsigned mask() { return (0xffffffffu >> (WARP - lanes)) << (threadIdx.x % WARP / lanes * lanes); }

  // This team's `words` of the block's shared memory, or of the grid's scratch in global memory.
  template <bool IN_SHARED>
  static STEP Array memory(double* scratch, long long words) {
    DYNAMIC_SHARED(shared);
    const int slot = IN_SHARED ? threadIdx.x / SIZE : number();
    return {(IN_SHARED ? shared + 3 * TRAY_WORDS : scratch) + slot / interleave * interleave * words + slot % interleave};
  }

  static STEP void sync() {
    if constexpr (SIZE > WARP) __syncthreads();
    else __syncwarp(mask());
  }

  template <class Body>
  static STEP void each(int count, Body body) {
#pragma unroll 1
    for (int i = rank(); i < count; i += SIZE) body(i);
    sync();
  }

  // body(i, j) over a row-major matrix, with neighbouring threads on neighbouring entries.
  template <class Body>
  static STEP void each(int rows, int columns, Body body) {
    const int down = SIZE / columns, across = SIZE % columns;
#pragma unroll 1
    for (int i = rank() / columns, j = rank() % columns; i < rows;) {
      body(i, j);
      j += across;
      i += down + (j >= columns);
      j -= j >= columns ? columns : 0;
    }
    sync();
  }

  // Lets one member write, once all have read.
  template <class Body>
  static STEP void once(Body body) {
    sync();
    if (rank() == 0) body();
    sync();
  }

  // Adds up term(line, k) over each line of a matrix, and calls done(line, total). A few threads share a line, such
  // that neighbours touch neighbouring words whether the lines are rows or columns.
  template <class Term, class Done>
  static STEP void sweep(int lines, int length, bool are_rows, Term term, Done done) {
    constexpr int sharing = SIZE < WARP ? 1 : 4;
    const int apart = are_rows ? 1 : WARP / sharing, part = rank() / apart % sharing;
    const int own = rank() / (apart * sharing) * apart + rank() % apart;
#pragma unroll 1
    for (int first = 0; first < lines; first += SIZE / sharing) {
      double total = 0.0;
#pragma unroll 1
      for (int k = part; k < (first + own < lines ? length : 0); k += sharing) total += term(first + own, k);
#pragma unroll
      for (int step = 1; step < sharing; step *= 2) total += __shfl_xor_sync(mask(), total, step * apart);
      if (first + own < lines && part == 0) done(first + own, total);
    }
  }

  template <class Term>
  static STEP double sum(int count, Term term) {
    const double total = fold(FOLDING, count, 0.0, term, [](double a, double b) { return a + b; });
    return sync(), total;
  }

  // The largest term, or 0 if that is more. NaN is ignored.
  template <class Term>
  static STEP double largest(int count, Term term) {
    const long long bits = fold(FOLDING, count, 0LL, [&](int i) { return key(term(i)); }, Larger());
    return sync(), __longlong_as_double(bits);
  }

  template <class Test>
  static STEP bool any(int count, Test test) {
    bool found = false;
#pragma unroll 1
    for (int i = rank(); i < count; i += SIZE) found |= test(i);
    if constexpr (SIZE > WARP) return __syncthreads_or(found);
    else return sync(), __any_sync(mask(), found);
  }

  // The position of the best positive score, the first of equals; or -1. The position is packed into the score's low
  // bits.
  template <class Score>
  static STEP int choose(Tray tray, int count, Score score) {
    const long long low = (1LL << (32 - __clz(count))) - 1;
    const long long best = fold(tray, count, 0LL, [&](int i) { return (key(score(i)) & ~low) | (low - i); }, Larger());
    return best > low ? low - (best & low) : -1;
  }

 private:
  struct Larger {
    STEP long long operator()(long long a, long long b) const { return a > b ? a : b; }
  };

  // Positive doubles are in the order of their bits.
  static STEP long long key(double value) {
    const unsigned long long bits = __double_as_longlong(value);
    return bits <= 0x7ff0000000000000ULL ? bits : 0;
  }

  // A butterfly within each warp, so that every member gets the same bits; then across the warps in order.
  template <class Value, class Term, class Combine>
  static STEP Value fold(Tray tray, int count, Value value, Term term, Combine combine) {
#pragma unroll 1
    for (int i = rank(); i < count; i += SIZE) value = combine(value, term(i));
#pragma unroll
    for (int step = lanes / 2; step > 0; step /= 2) value = combine(value, __shfl_xor_sync(mask(), value, step));
    if constexpr (SIZE > WARP) {
      DYNAMIC_SHARED(shared);
      Value* partial = reinterpret_cast<Value*>(shared + tray * TRAY_WORDS);
      if (rank() % WARP == 0) partial[rank() / WARP] = value;
      sync();
      value = partial[0];
#pragma unroll 1
      for (int warp = 1; warp < SIZE / WARP; ++warp) value = combine(value, partial[warp]);
    }
    return value;
  }
};
