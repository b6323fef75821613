// Loading one problem into a tableau. Neighbouring threads read neighbouring numbers.
#pragma once
#include "../basis/tableau.cuh"

// T = A, unscaled, with the rows basic.
template <class Team>
STEP void load_matrix(const Tableau<Team>& t, const Problem& problem) {
  Team::each(t.m, t.stride(), [&](int i, int j) { t.entry(i, j) = j < t.n ? problem.entry(i, j) : 0.0; });
  Team::each(t.m + t.n, [&](int v) { t.nonbasic().variable(v) = v; });
}

// The scale of the tolerances: the number nearest to 1 in the range of the finite nonzero magnitudes.
template <class Team, class Number>
STEP double unit(int count, Number number) {
  const double greatest = Team::largest(count, [&](int i) { return is_finite(number(i)) ? fabs(number(i)) : 0.0; });
  const double least = 1.0 / Team::largest(count, [&](int i) { return number(i) ? 1.0 / fabs(number(i)) : 0.0; });
  return greatest > 0.0 ? fmin(fmax(1.0, least), greatest) : 1.0;
}

template <class Team>
STEP void load_bounds_and_costs(Tableau<Team>& t, const Problem& problem) {
  const int variables = t.m + t.n;
  Team::each(variables, [&](int v) {
    t.lower(v) = problem.lower(v) / t.scale(v);
    t.upper(v) = problem.upper(v) / t.scale(v);
    t.cost(v) = v < t.n ? problem.cost(v) * t.scale(v) : 0.0;
  });
  // The upper bounds follow the lower ones in memory.
  const double size = fmin(unit<Team>(2 * variables, [&](int i) { return t.lower(i); }), LARGEST_UNIT);
  const double cost_size = unit<Team>(t.n, [&](int j) { return t.cost(j); });
  Team::once([&] {
    t.large_bound() = LARGE_BOUND * size;
    t.primal_tolerance() = ENGINE_SHARE * fmin(problem.batch.feasibility_tol, FEASIBILITY) * size;
    t.dual_tolerance() = ENGINE_SHARE * fmin(problem.batch.optimality_tol, OPTIMALITY) * cost_size;
  });
}
