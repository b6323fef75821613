// What CuPy's own kernels use of CUDA, beyond cuda.h. Their blocks run one after another.
#pragma once
#include <assert.h>
#include <stddef.h>

#include <type_traits>

#include "cuda.h"

#define __host__
#define __shared__ static

template <class First, class Second>
std::common_type_t<First, Second> min(First first, Second second) {
  return second < first ? second : first;
}

template <class First, class Second>
std::common_type_t<First, Second> max(First first, Second second) {
  return first < second ? second : first;
}

inline int __popc(unsigned word) { return __builtin_popcount(word); }
inline int __popcll(unsigned long long word) { return __builtin_popcountll(word); }
inline int __ffs(int word) { return __builtin_ffs(word); }
inline int __ffsll(long long word) { return __builtin_ffsll(word); }
inline int __clzll(long long word) { return word ? __builtin_clzll(word) : 64; }
inline float __int_as_float(int bits) { return emulator::reinterpret<float>(bits); }

template <class Value>
Value __shfl_sync(unsigned mask, Value value, int lane, int = 32) {
  return __shfl_xor_sync(mask, value, (threadIdx.x ^ lane) % 32);
}

template <class Value>
Value __shfl_up_sync(unsigned mask, Value value, unsigned distance, int = 32) {
  const unsigned lane = threadIdx.x % 32;
  return __shfl_sync(mask, value, lane < distance ? lane : lane - distance);
}

template <class Value>
Value __shfl_down_sync(unsigned mask, Value value, unsigned distance, int = 32) {
  const unsigned lane = threadIdx.x % 32;
  return __shfl_sync(mask, value, lane + distance < 32 ? lane + distance : lane);
}
