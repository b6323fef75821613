// The condensed tableau T, with basic values = T * nonbasic values. cpu/simplex/tableau.py explains its two sides.
//
// Here a pivot is applied at once, by the whole team. Rows are an odd number of words apart, so that a warp meets no
// bank conflict along a row or along a column. Everything lives in one block of doubles, the variables' numbers too.
#pragma once
#include "../batch.cuh"

template <class Team>
struct Tableau {
  using Array = typename Team::Array;

  // A side's arrays are slices of arrays that run over the nonbasic positions and then the basic ones.
  struct Side {
    Array start;
    int size, variables;
    int step, other_step;  // through T, along this side and along the other
    double tolerance;

    STEP double& variable(int i) const { return start[i]; }
    STEP double& value(int i) const { return start[i + variables]; }
    STEP double& lower(int i) const { return start[i + 2 * variables]; }
    STEP double& upper(int i) const { return start[i + 3 * variables]; }
    STEP double& line(int i) const { return start[i + 4 * variables]; }
  };

  Array table;
  int m, n;
  double primal_tolerance, dual_tolerance, far;
  int pivots, age, unblocked;

  STEP int stride() const { return n | 1; }
  STEP double& entry(int i, int j) const { return table[i * stride() + j]; }
  STEP Array after_table(int arrays) const { return table + (m * stride() + arrays * (m + n)); }

  // By variable. With T and the sides' variables, the first two make up a kept tableau.
  STEP double& scale(int v) const { return after_table(0)[v]; }
  STEP double& state(int v) const { return after_table(1)[v]; }
  STEP int kept_words() const { return m * stride() + 3 * (m + n); }
  STEP double& lower(int v) const { return after_table(7)[v]; }
  STEP double& upper(int v) const { return after_table(8)[v]; }
  STEP double& cost(int v) const { return after_table(9)[v]; }
  STEP double& point(int column) const { return after_table(10)[column]; }

  STEP Side side(bool is_basic) const {
    if (is_basic) return {after_table(2) + n, m, m + n, stride(), 1, primal_tolerance};
    return {after_table(2), n, m + n, 1, stride(), dual_tolerance};
  }
  STEP Side basic() const { return side(true); }
  STEP Side nonbasic() const { return side(false); }

  // side.line = the row or column of T at a position of the other side.
  STEP void read_line(const Side& side, int position) const {
    Team::each(side.size, [&](int i) { side.line(i) = table[i * side.step + position * side.other_step]; });
  }

  // Swaps a basic with a nonbasic variable in T. Both lines have been read.
  STEP void exchange(int row, int column) const {
    const Side rows = basic(), columns = nonbasic();
    const double inverse = 1.0 / columns.line(column);
    Team::each(m, stride(), [&](int i, int j) {
      if (j == n) return;
      const double left = i == row ? 1.0 : rows.line(i), right = j == column ? inverse : -inverse * columns.line(j);
      entry(i, j) = (i == row || j == column ? 0.0 : entry(i, j)) + left * right;
      if (i == row && j == column) {
        const double leaving = rows.variable(row);
        rows.variable(row) = columns.variable(column);
        columns.variable(column) = leaving;
      }
    });
  }
};
