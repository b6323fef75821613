// A team is the SIZE threads that work on one problem: part of a warp, a warp, or a whole block.
//
// All members take the same branches and hold the same scalars. Every team operation ends in a barrier, so memory is
// settled between operations. The exception is a scalar that all members read: call sync() before it is overwritten.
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

struct Choice {
  double score;
  int position;
};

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

  static STEP int rank() { return threadIdx.x % SIZE; }
  static STEP int per_block() { return blockDim.x / SIZE; }
  static STEP int number() { return blockIdx.x * per_block() + threadIdx.x / SIZE; }
  static STEP int total() { return gridDim.x * per_block(); }
  static STEP unsigned mask() { return (0xffffffffu >> (WARP - lanes)) << (threadIdx.x % WARP / lanes * lanes); }

  // This team's `words` of the block's shared memory, or of the grid's scratch in global memory.
  template <bool IN_SHARED>
  static STEP Array memory(double* scratch, long long words) {
    DYNAMIC_SHARED(shared);
    const int slot = IN_SHARED ? threadIdx.x / SIZE : number();
    return {(IN_SHARED ? shared : scratch) + slot / interleave * interleave * words + slot % interleave};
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

  template <class Term>
  static STEP double sum(int count, Term term) {
    return fold(count, 0.0, term, [](double a, double b) { return a + b; });
  }

  template <class Term>
  static STEP double largest(int count, Term term) {
    return fold(count, 0.0, term, [](double a, double b) { return fmax(a, b); });
  }

  template <class Test>
  static STEP bool any(int count, Test test) {
    return largest(count, [&](int i) { return test(i) ? 1.0 : 0.0; }) > 0.0;
  }

  // The position of the best positive score, the first of equals; or -1.
  template <class Score>
  static STEP int choose(int count, Score score) {
    auto better = [](Choice a, Choice b) {
      return b.score > a.score || (b.score == a.score && b.position < a.position) ? b : a;
    };
    return fold(count, Choice{0.0, -1}, [&](int i) { return Choice{score(i), i}; }, better).position;
  }

 private:
  static STEP double shuffle(double value, int distance) { return __shfl_xor_sync(mask(), value, distance); }
  static STEP Choice shuffle(Choice choice, int distance) {
    return {shuffle(choice.score, distance), __shfl_xor_sync(mask(), choice.position, distance)};
  }

  // A butterfly within each warp, so that every member gets the same bits; then across the warps in order.
  template <class Value, class Term, class Combine>
  static STEP Value fold(int count, Value value, Term term, Combine combine) {
#pragma unroll 1
    for (int i = rank(); i < count; i += SIZE) value = combine(value, term(i));
#pragma unroll
    for (int distance = lanes / 2; distance > 0; distance /= 2) value = combine(value, shuffle(value, distance));
    if constexpr (SIZE > WARP) {
      Value* partial = partials<Value>();
      if (rank() % WARP == 0) partial[rank() / WARP] = value;
      sync();
      value = partial[0];
#pragma unroll 1
      for (int warp = 1; warp < SIZE / WARP; ++warp) value = combine(value, partial[warp]);
    }
    sync();
    return value;
  }

  template <class Value>
  static STEP Value* partials() {
    __shared__ Value slots[SIZE / lanes];
    return slots;
  }
};
