// Starting bases, and building the tableau of a basis from the original data.
#pragma once
#include "tableau.cuh"

enum Start { COLD, GIVEN_BASIS, KEPT_TABLEAU };

// Cold, the rows are basic, and each column is at the bound that its cost favours.
template <class Team>
STEP void choose_start(const Tableau<Team>& t, const Problem& problem, int start) {
  Team::each(t.m + t.n, [&](int v) {
    if (start == GIVEN_BASIS) t.state(v) = problem.start(v);
    else t.state(v) = v >= t.n ? BASIC : t.cost(v) < 0.0 ? AT_UPPER : AT_LOWER;
  });
}

// From T = A, pivots in the columns that t.state calls basic. If they are dependent, rows fill the gaps.
template <class Team>
STEP void rebuild(const Tableau<Team>& t) {
  const auto basic = t.basic();
#pragma unroll 1
  for (int column = 0; column < t.n; ++column) {
    if (t.state(column) != BASIC) continue;
    t.read_line(basic, column);
    const int row = Team::choose(t.m, [&](int i) {
      const double size = fabs(basic.line(i));
      return size > SINGULAR && t.state(basic.variable(i)) != BASIC ? size : 0.0;
    });
    if (row < 0) continue;
    t.read_line(t.nonbasic(), row);
    t.exchange(row, column);
  }
}
