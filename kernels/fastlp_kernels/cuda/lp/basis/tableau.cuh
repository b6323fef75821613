// The condensed tableau T, with basic values = T * nonbasic values. cpu/lp/basis/state.py explains its two sides.
//
// Here a pivot is applied at once, by the whole team. Rows are an odd number of words apart, so that a warp meets no
// bank conflict along a row or along a column. Everything lives in one block of doubles, integers too.
#pragma once
#include "../batch.cuh"

template <class Team>
struct Tableau {
  using Array = typename Team::Array;

  // A side's arrays are slices of arrays that run over the nonbasic positions and then the basic ones.
  struct Side {
    Array start;
    int size, variables;
    bool is_basic;
    double tolerance;

    STEP int& variable(int i) const { return reinterpret_cast<int&>(start[i]); }
    STEP double& value(int i) const { return start[i + variables]; }
    STEP double& lower(int i) const { return start[i + 2 * variables]; }
    STEP double& upper(int i) const { return start[i + 3 * variables]; }
    STEP double& alpha(int i) const { return start[i + 4 * variables]; }
    // Its steepest-edge weight, while the side is priced.
    STEP double& weight(int i) const { return start[i + 5 * variables]; }
  };

  Array table;
  int m, n;
  int pivots, age, unblocked;
  int budget;  // of pivots, for the rest of this launch

  STEP void forget_addresses() { m = opaque(m), n = opaque(n); }
  STEP int stride() const { return n | 1; }
  STEP double& entry(int i, int j) const { return table[i * stride() + j]; }
  STEP Array after_table(int arrays) const { return table + (m * stride() + arrays * (m + n)); }

  // By variable. With T and the sides' variables, the first two make up a kept tableau.
  STEP double& scale(int v) const { return after_table(0)[v]; }
  STEP int& state(int v) const { return reinterpret_cast<int&>(after_table(1)[v]); }
  STEP int kept_words() const { return m * stride() + 3 * (m + n); }
  STEP double& lower(int v) const { return after_table(8)[v]; }
  STEP double& upper(int v) const { return after_table(9)[v]; }
  STEP double& cost(int v) const { return after_table(10)[v]; }
  STEP double& point(int column) const { return after_table(11)[column]; }
  STEP double& saved(int i) const { return point(n + i); }  // pivots and age, between launches
  // These are kept in memory, as registers are short.
  STEP double& primal_tolerance() const { return saved(2); }
  STEP double& dual_tolerance() const { return saved(3); }
  STEP double& large_bound() const { return saved(4); }

  STEP Side side(bool is_basic) const {
    if (is_basic) return {after_table(2) + n, m, m + n, true, primal_tolerance()};
    return {after_table(2), n, m + n, false, dual_tolerance()};
  }
  STEP Side basic() const { return side(true); }
  STEP Side nonbasic() const { return side(false); }

  // Where position i of a side meets position k of the other.
  STEP double& entry(const Side& side, int i, int k) const { return side.is_basic ? entry(i, k) : entry(k, i); }

  STEP void compute_alphas(int row, int column) const {
    Team::each(m + n, [&](int i) { nonbasic().alpha(i) = i < n ? entry(row, i) : entry(i - n, column); });
  }

  // Passes over T with renew(row, column), which gives each entry, and measures the edges of a side on the way.
  template <class Renew>
  STEP void sweep(const Side& side, Renew renew) const {
    auto square = [&](int i, int k) {
      const double entry = renew(side.is_basic ? i : k, side.is_basic ? k : i);
      return entry * entry;
    };
    Team::sweep(side.size, m + n - side.size, side.is_basic, square, [&](int i, double sum) { side.weight(i) = 1.0 + sum; });
  }

  // Swaps a basic with a nonbasic variable in T, given the pivot row and column. It ends with no barrier.
  STEP void exchange(const Side& priced, int row, int column) {
    const Side rows = basic(), columns = nonbasic();
    const double inverse = 1.0 / columns.alpha(column);
    sweep(priced, [&](int i, int j) {
      const double left = i == row ? 1.0 : rows.alpha(i), right = j == column ? inverse : -inverse * columns.alpha(j);
      return entry(i, j) = (i == row || j == column ? 0.0 : entry(i, j)) + left * right;
    });
    --budget;
  }
};
