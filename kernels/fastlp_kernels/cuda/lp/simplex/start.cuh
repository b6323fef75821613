// Starting bases, and building the tableau of a basis from the original data.
#pragma once
#include "../basis/tableau.cuh"

enum Start { COLD, GIVEN_BASIS, KEPT_TABLEAU, RESUMED };

// A cold start is the slack basis, with each column at the bound that its cost favours.
template <class Team>
STEP void choose_start(const Tableau<Team>& t, const Problem& problem, int start) {
  Team::each(t.m + t.n, [&](int v) {
    if (start == GIVEN_BASIS) t.state(v) = problem.start(v);
    else t.state(v) = v >= t.n ? BASIC : t.cost(v) < 0.0 ? AT_UPPER : AT_LOWER;
  });
}

// Pivots in the nonbasic variables that t.state calls basic. If they are dependent, rows fill the gaps.
// Returns whether it got to the end within the budget.
template <class Team>
STEP bool rebuild(Tableau<Team>& t) {
  const auto basic = t.basic(), nonbasic = t.nonbasic();
#pragma unroll 1
  for (int column = 0; column < t.n; ++column) {
    const int entering = nonbasic.variable(column);
    if (t.state(entering) != BASIC) continue;
    if (t.budget <= 0) return false;
    const int row = Team::choose(PRICING, t.m, [&](int i) {
      const double size = fabs(t.entry(i, column));
      return size > SINGULAR && t.state(basic.variable(i)) != BASIC ? size : 0.0;
    });
    if (row >= 0) {
      t.compute_alphas(row, column);
      t.exchange(basic, row, column);
      if (Team::rank() == 0) nonbasic.variable(column) = basic.variable(row), basic.variable(row) = entering;
    }
    Team::sync();
  }
  return true;
}
