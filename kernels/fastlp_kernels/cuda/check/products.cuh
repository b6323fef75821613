// The sums that a check needs. It reads the caller's numbers afresh, and only reuses the engine's memory.
#pragma once
#include "../batch.cuh"

template <class Team>
struct Checker {
  typename Team::Array memory;
  int m, n;

  STEP int stride() const { return n | 1; }
  STEP double& entry(int i, int j) const { return memory[i * stride() + j]; }
  // By variable. A row's sum is of A times the columns' values, and a column's is of A' times the rows' values.
  STEP double& value(int v) const { return memory[m * stride() + v]; }
  STEP double& error(int v) const { return value(v + (m + n)); }
  STEP double& sum(int v) const { return value(v + 2 * (m + n)); }
  STEP double& allowance(int v) const { return value(v + 3 * (m + n)); }

  // Returns whether A is finite.
  STEP bool load_matrix(const Problem& problem) const {
    return !Team::any(m * stride(), [&](int k) {
      const int i = k / stride(), j = k % stride();
      return !is_finite(memory[k] = j < n ? problem.entry(i, j) : 0.0);
    });
  }

  // Claimed values times `factor` for `count` variables from `first` on. With a factor of 0 nothing is read.
  STEP void load_values(int first, int count, const double* values, double factor, double tolerance, double floor) const {
    const double peak = Team::largest(count, [&](int i) { return fabs(value(first + i) = factor ? factor * values[i] : 0.0); });
    Team::each(count, [&](int i) { error(first + i) = tolerance * (fabs(value(first + i)) + floor * fmin(peak, 1.0)); });
  }

  STEP void multiply() const {
    Team::each(m + n, [&](int v) {
      const bool is_row = v >= n;
      double total = 0.0, leeway = 0.0;
#pragma unroll 1
      for (int k = 0; k < (is_row ? n : m); ++k) {
        const double a = is_row ? entry(v - n, k) : entry(k, v);
        const int other = is_row ? k : n + k;
        total += a * value(other);
        leeway += value(other) != 0.0 || is_row ? fabs(a) * error(other) : 0.0;
      }
      sum(v) = total;
      allowance(v) = leeway;
    });
  }
};
