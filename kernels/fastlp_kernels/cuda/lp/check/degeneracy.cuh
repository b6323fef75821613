// The further test of a degenerate optimum. cpu/lp/check/degeneracy.py, chains.py and doubletons.py explain it. As
// in that check's `find_prices`, variables are weighted by their costs and rows by their sizes, so an amplification is a
// price.
#pragma once
#include "products.cuh"

// What chains pass through. Variables in two lines go first, as they form the fewest cycles.
enum Links { DOUBLETONS, SHORT_LINES, TIGHT_DOUBLETONS };

using Trail = unsigned long long;

STEP Trail mark(int v) { return v % 0xFFFF + 1; }

STEP bool is_on_trail(int v, Trail trail) {
  while (trail != 0 && (trail & 0xFFFF) != mark(v)) trail >>= 16;
  return trail != 0;
}

// A view of a Checker whose products are finished with. A line is a row or a column.
template <class Team>
struct Chains {
  const Checker<Team>& check;

  STEP double& spare(int array, int v) const { return check.value(v + (4 + array) * (check.m + check.n)); }
  STEP double& leverage(int v) const { return check.value(v); }
  STEP double& amplification(int line) const { return check.sum(line); }
  // Chains pass through entries of this size or more, and through those of variables whose own line is short. It is 0
  // in a short line.
  STEP double& threshold(int line) const { return check.abs_sum(line); }
  STEP double& weakest(int line) const { return spare(0, line); }         // the entry that gives it its amplification
  // The nearest four variables on a chain, in 16 bits each. A longer cycle only leaves the problem to the CPU.
  STEP Trail& trail_of_variable(int v) const { return reinterpret_cast<Trail&>(spare(1, v)); }
  STEP Trail& trail_of_line(int line) const { return reinterpret_cast<Trail&>(spare(2, line)); }
  STEP double& is_tight(int line) const { return spare(3, line); }
  STEP double& own_weight(int v) const { return spare(4, v); }
  STEP double& is_singleton(int line) const { return weakest(line); }  // until the chains are measured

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

  STEP int count_entries(int line, bool only_tight) const {
    int count = 0;
    along(line, [&](int v, double) { count += !only_tight || is_tight(v); });
    return count;
  }

  // Slack variables, and bounds that are written as rows, make no line long. This reads x and y.
  STEP void find_tight_lines(const Problem& problem) const {
    const auto is_nondegenerate = [&](int v) {
      const double value = check.value(v);
      return value != 0.0 && (v >= check.n || (value != problem.lower(v) && value != problem.upper(v)));
    };
    Team::each(check.m + check.n, [&](int line) { is_singleton(line) = count_entries(line, false) == 1; });
    Team::each(check.m + check.n, [&](int line) {
      bool holds = check.residual(line) >= 0.0 && !is_singleton(line);
      along(line, [&](int v, double) { holds &= !(is_singleton(v) && is_nondegenerate(v)); });
      is_tight(line) = holds;
    });
  }

  // Returns whether the line has entries of very different sizes.
  STEP bool classify(int line) const {
    int count = 0;
    double least = infinity(), greatest = 0.0, second = 0.0;
    along(line, [&](int, double magnitude) {
      ++count, least = fmin(least, magnitude);
      second = fmax(second, fmin(greatest, magnitude)), greatest = fmax(greatest, magnitude);
    });
    threshold(line) = count <= SHORT_LINE ? 0.0 : greatest >= STRONG * second ? greatest : infinity();
    return greatest >= STRONG * least;
  }

  STEP void amplify(int line) const {
    amplification(line) = -1.0;
    along(line, [&](int v, double magnitude) {
      if (!(leverage(v) / magnitude > amplification(line))) return;
      amplification(line) = leverage(v) / magnitude, weakest(line) = magnitude;
      trail_of_line(line) = trail_of_variable(v) << 16 | mark(v);
    });
  }

  // Returns whether the variable's leverage grew.
  STEP bool extend(int v, int links) const {
    const int count = count_entries(v, links == TIGHT_DOUBLETONS);
    if (links == DOUBLETONS && count > 2) return false;
    const double before = leverage(v);
    along(v, [&](int line, double magnitude) {
      const double ratio = magnitude / weakest(line);
      const double through = amplification(line) * (ratio > 1.0 && ratio < STRONG ? weakest(line) : magnitude);
      const bool is_link = magnitude >= threshold(line);
      const bool passes = links == TIGHT_DOUBLETONS ? (is_link && is_tight(v)) || (count <= 2 && is_tight(line))
                                                    : is_link || count <= SHORT_LINE;
      if (passes && through > 1.01 * leverage(v) && !is_on_trail(v, trail_of_line(line)))
        leverage(v) = through, trail_of_variable(v) = trail_of_line(line);
    });
    return leverage(v) > before;
  }

  // A variable keeps only its best chain, so the tight doubletons start afresh: one of the others could hide theirs.
  STEP void measure(int links, bool has_steep_lines) const {
    const int count = check.m + check.n;
    if (links != SHORT_LINES) {
      Team::each(count, [&](int v) {
        leverage(v) = own_weight(v), trail_of_variable(v) = 0;
        if (links == TIGHT_DOUBLETONS) threshold(v) = count_entries(v, true) <= 2 ? 0.0 : infinity();
      });
    }
    for (int sweep = 0;; ++sweep) {
      Team::each(count, [&](int line) { amplify(line); });
      if (!has_steep_lines || sweep == MAX_CHAIN || !Team::any(count, [&](int v) { return extend(v, links); })) break;
    }
  }
};

template <class Team>
STEP double weight(const Checker<Team>& check, const Problem& problem, int v) {
  if (v < check.n) return fabs(problem.cost(v));
  const double lower = problem.lower(v), upper = problem.upper(v), activity = check.sum(v);
  const double side = fabs(activity - lower < upper - activity ? lower : upper);
  return fmax(check.abs_sum(v), side < HUGE_BOUND ? side : 0.0);
}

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
  chains.find_tight_lines(problem);
  const bool has_steep_lines = Team::any(count, [&](int v) {
    chains.own_weight(v) = weight(check, problem, v);
    return chains.classify(v);
  });
  bool exceeds = false;
#pragma unroll 1
  for (int links = DOUBLETONS; links <= (has_steep_lines ? TIGHT_DOUBLETONS : DOUBLETONS) && !exceeds; ++links) {
    chains.measure(links, has_steep_lines);
    exceeds = Team::any(count, [&](int v) {
      const double price = fmin(chains.amplification(v), v < n ? problem.upper(v) - problem.lower(v) : infinity());
      return check.residual(v) > 0.0 && check.residual(v) * price > MAGNIFIED * size;
    });
  }
  return exceeds;
}
