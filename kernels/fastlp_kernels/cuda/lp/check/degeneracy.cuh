// The further test of a degenerate optimum, as in cpu/lp/check/degeneracy.py and chains.py. Here a chain may visit a
// variable twice, so amplifications can come out larger, which only leaves more problems to the CPU.
#pragma once
#include "products.cuh"

// A view of a Checker whose products are finished with. A line is a row or a column.
template <class Team>
struct Chains {
  const Checker<Team>& check;

  STEP double& leverage(int v) const { return check.value(v); }
  STEP double& amplification(int v) const { return check.sum(v); }
  STEP double& threshold(int v) const { return check.abs_sum(v); }  // chains pass through its entries of this size or more

  // Calls body(variable, magnitude) for the nonzero entries of a line.
  template <class Body>
  STEP void along(int line, Body body) const {
    const int n = check.n;
#pragma unroll 1
    for (int k = 0; k < (line >= n ? n : check.m); ++k) {
      const double magnitude = fabs(line >= n ? check.entry(line - n, k) : check.entry(k, line));
      if (magnitude != 0.0) body(line >= n ? k : n + k, magnitude);
    }
  }

  // Returns whether the line is a link with entries of very different sizes.
  STEP bool classify(int line) const {
    int count = 0;
    double least = infinity(), greatest = 0.0, second = 0.0;
    along(line, [&](int, double magnitude) {
      ++count, least = fmin(least, magnitude);
      second = fmax(second, fmin(greatest, magnitude)), greatest = fmax(greatest, magnitude);
    });
    leverage(line) = 1.0, amplification(line) = 1.0 / least;
    threshold(line) = count <= SHORT_LINE ? 0.0 : greatest >= STRONG * second ? greatest : infinity();
    return is_finite(threshold(line)) && greatest >= STRONG * least;
  }

  STEP bool extend() const {
    const bool has_grown = Team::any(check.m + check.n, [&](int v) {
      const double before = leverage(v);
      along(v, [&](int line, double magnitude) {
        if (magnitude >= threshold(line)) leverage(v) = fmax(leverage(v), amplification(line) * magnitude);
      });
      return leverage(v) > 1.01 * before;
    });
    Team::each(check.m + check.n, [&](int line) {
      along(line, [&](int v, double magnitude) { amplification(line) = fmax(amplification(line), leverage(v) / magnitude); });
    });
    return has_grown;
  }
};

// Whether a residual could move the optimum, relative to `size`.
template <class Team>
STEP bool is_sensitive(const Checker<Team>& check, const Problem& problem, double size) {
  const int count = check.m + check.n, n = check.n;
  const bool is_degenerate = Team::any(count, [&](int v) {
    const double value = check.value(v);
    return check.residual(v) >= 0.0 && (v >= n ? value == 0.0 : value == problem.lower(v) || value == problem.upper(v));
  });
  if (!is_degenerate) return false;
  const Chains<Team> chains = {check};
  bool may_grow = Team::any(count, [&](int line) { return chains.classify(line); });
  for (int sweep = 0; may_grow && sweep < MAX_CHAIN; ++sweep) may_grow = chains.extend();
  const double largest_cost = Team::largest(n, [&](int j) { return fabs(problem.cost(j)); });
  const double largest_bound = Team::largest(count, [&](int v) {
    const double lower = fabs(problem.lower(v)), upper = fabs(problem.upper(v));
    return fmax(lower < HUGE_BOUND ? lower : 0.0, upper < HUGE_BOUND ? upper : 0.0);
  });
  return Team::any(count, [&](int v) {
    const double gain = chains.amplification(v);
    const double price = v >= n ? gain * largest_cost : fmin(problem.upper(v) - problem.lower(v), gain * largest_bound);
    return check.residual(v) * price > MAGNIFIED * size;
  });
}
