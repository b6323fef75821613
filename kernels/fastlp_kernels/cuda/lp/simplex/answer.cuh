// Writing a candidate answer from the final tableau: unscaled, and cleared of rounding noise.
#pragma once
#include "loop.cuh"

template <class Team, class Side>
STEP void snap(const Side& side) {
  const double peak = Team::largest(side.size, [&](int i) { return fabs(side.value(i)); });
  const double noise = fmax(NOISE * side.tolerance, fmin(DRIFT * peak, side.tolerance));
  Team::each(side.size, [&](int i) {
    const double value = fabs(side.value(i)) <= noise ? 0.0 : side.value(i);
    side.value(i) = value - side.lower(i) <= noise ? side.lower(i) : side.upper(i) - value <= noise ? side.upper(i) : value;
  });
}

// The row or column of T that had no pivot is a Farkas vector or a ray, with the sign that reduces its violation.
template <class Team>
STEP void write_certificate(const Tableau<Team>& t, const Problem& problem, bool is_ray) {
  const double direction = feasible_direction(t.side(!is_ray), t.unblocked);
  Team::each(t.m + t.n, [&](int position) {
    const int variable = t.nonbasic().variable(position), i = position < t.n ? position : position - t.n;
    double entry = i == t.unblocked ? (is_ray ? direction : -direction) : 0.0;
    if ((position >= t.n) == is_ray) entry = direction * (is_ray ? t.entry(i, t.unblocked) : t.entry(t.unblocked, i));
    // A ray meets no bound, and a proof uses no infinite one.
    const bool is_open = !is_finite(entry > 0.0 ? t.upper(variable) : t.lower(variable));
    if (fabs(entry) < NOISE * PIVOT || is_open != is_ray) entry = 0.0;
    if (is_ray && variable < t.n) problem.of_column(problem.batch.ray, variable) = entry * t.scale(variable);
    if (!is_ray && variable >= t.n) problem.of_row(problem.batch.farkas, variable - t.n) = 0.0 - entry / t.scale(variable);
  });
}

template <class Team>
STEP void write_answer(const Tableau<Team>& t, const Problem& problem, int status) {
  const Batch& batch = problem.batch;
  const auto both = t.nonbasic();
  if (status == INFEASIBLE || status == UNBOUNDED) write_certificate(t, problem, status == UNBOUNDED);
  snap<Team>(t.basic());
  snap<Team>(t.nonbasic());
  Team::each(t.m + t.n, [&](int i) {
    const int v = both.variable(i);
    batch.basis[problem.k * (t.m + t.n) + i] = t.state(i);
    if (v < t.n) problem.of_column(batch.x, v) = (i < t.n ? t.point(i) : both.value(i)) * t.scale(v) + 0.0;
    else problem.of_row(batch.row_duals, v - t.n) = i < t.n ? batch.sense * both.value(i) / t.scale(v) + 0.0 : 0.0;
    if (i == 0) batch.nit[problem.k] = t.pivots;
  });
}
