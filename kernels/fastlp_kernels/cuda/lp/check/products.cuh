// The matrix products that the check needs. It reads the caller's numbers afresh, into memory that the engine has
// finished with.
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
  STEP double& norm(int v) const { return value(v + (m + n)); }  // the 1-norm of its row or column
  STEP double& residual(int v) const { return norm(v); }  // later: a bound on it, or -1 if the constraint is inactive
  STEP double& sum(int v) const { return value(v + 2 * (m + n)); }
  STEP double& abs_sum(int v) const { return value(v + 3 * (m + n)); }  // the sum of the absolute values of its terms

  // Returns whether A is finite.
  STEP bool load_matrix(const Problem& problem) const {
    return !Team::any(m * stride(), [&](int k) {
      const int i = k / stride(), j = k % stride();
      return !is_finite(memory[k] = j < n ? problem.entry(i, j) : 0.0);
    });
  }

  // Loads the candidate's values times `factor`, from variable `first` on, and returns the largest. With a factor of 0
  // nothing is read.
  STEP double load_values(int first, int count, const double* values, double factor) const {
    return Team::largest(count, [&](int i) { return fabs(value(first + i) = factor ? factor * values[i] : 0.0); });
  }

  STEP void multiply() const {
    Team::each(m + n, [&](int v) {
      const bool is_row = v >= n;
      double total = 0.0, size = 0.0, magnitudes = 0.0;
#pragma unroll 1
      for (int k = 0; k < (is_row ? n : m); ++k) {
        const double a = is_row ? entry(v - n, k) : entry(k, v), product = a * value(is_row ? k : n + k);
        total += product, size += fabs(product), magnitudes += fabs(a);
      }
      sum(v) = total, abs_sum(v) = size, norm(v) = magnitudes;
    });
  }
};
