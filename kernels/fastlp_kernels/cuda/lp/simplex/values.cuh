// The values on both sides of the tableau: placing nonbasic variables, computing values, and shifting them.
#pragma once
#include "pricing.cuh"

// For one thread.
template <class Team>
STEP void set_nonbasic(const Tableau<Team>& t, int column, double value) {
  const auto side = t.nonbasic();
  const int variable = side.variable(column);
  t.point(column) = value;
  side.lower(column) = value < t.upper(variable) ? 0.0 : -infinity();
  side.upper(column) = value > t.lower(variable) ? 0.0 : infinity();
}

// Puts each nonbasic variable at the bound in t.state if that is below `reach` in size; else at a small one, or 0.
template <class Team>
STEP void place_nonbasic(const Tableau<Team>& t, double reach) {
  Team::each(t.n, [&](int j) {
    const int variable = t.nonbasic().variable(j);
    const double lower = t.lower(variable), upper = t.upper(variable);
    double point = lower > -t.large_bound() ? lower : upper < t.large_bound() ? upper : 0.0;
    if (t.state(variable) == AT_LOWER && lower > -reach) point = lower;
    if (t.state(variable) == AT_UPPER && upper < reach) point = upper;
    set_nonbasic(t, j, point);
  });
}

template <class Team>
STEP void record_basis(const Tableau<Team>& t) {
  const auto both = t.nonbasic();
  Team::each(t.m + t.n, [&](int i) {
    const bool can_rise = both.lower(i) == 0.0, can_fall = both.upper(i) == 0.0;
    t.state(both.variable(i)) = i >= t.n ? BASIC : can_rise ? (can_fall ? FREE : AT_LOWER) : can_fall ? AT_UPPER : FIXED;
  });
}

template <class Team>
STEP void compute_basic_values(const Tableau<Team>& t) {
  const auto basic = t.basic();
  Team::each(t.m, [&](int i) {
    double value = 0.0;
#pragma unroll 2
    for (int j = 0; j < t.n; ++j) value += t.entry(i, j) * t.point(j);
    basic.value(i) = value;
    basic.lower(i) = t.lower(basic.variable(i));
    basic.upper(i) = t.upper(basic.variable(i));
  });
}

template <class Team>
STEP void compute_reduced_costs(const Tableau<Team>& t) {
  Team::each(t.n, [&](int j) {
    double value = t.cost(t.nonbasic().variable(j));
#pragma unroll 2
    for (int i = 0; i < t.m; ++i) value += t.entry(i, j) * t.cost(t.basic().variable(i));
    t.nonbasic().value(j) = value;
  });
}

// The bound that a nonbasic variable meets if it moves that way.
template <class Team>
STEP double bound_toward(const Tableau<Team>& t, int column, double direction) {
  const int variable = t.nonbasic().variable(column);
  return direction > 0.0 ? t.upper(variable) : t.lower(variable);
}

template <class Team>
STEP void flip(const Tableau<Team>& t, int column, double bound) {
  const double step = bound - t.point(column);
  Team::once([&] { set_nonbasic(t, column, bound); });
  Team::each(t.m, [&](int i) { t.basic().value(i) += step * t.entry(i, column); });
}

// Flips the variables whose reduced costs have the sign for their other bound.
template <class Team>
STEP void flip_violated(const Tableau<Team>& t) {
  const bool has_flipped = Team::any(t.n, [&](int j) {
    const double bound = bound_toward(t, j, -t.nonbasic().value(j));
    const bool flips = violation(t.nonbasic(), j) > 0.0 && fabs(bound) < t.large_bound();
    if (flips) set_nonbasic(t, j, bound);
    return flips;
  });
  if (has_flipped) compute_basic_values(t);
}

// Shifts costs or bounds so that each violated value is reflected in its limit. Returns whether there were any.
template <class Team, class Side>
STEP bool shift_violated(const Side& side) {
  return Team::any(side.size, [&](int i) {
    const double excess = violation(side, i), width = side.upper(i) - side.lower(i);
    const double inward = excess < width ? excess : 0.5 * width;
    if (excess > 0.0) side.value(i) = side.value(i) < side.lower(i) ? side.lower(i) + inward : side.upper(i) - inward;
    return excess > 0.0;
  });
}

// Moves values off their limits by unequal small amounts, which breaks the ties that stall the method.
template <class Team, class Side>
STEP void perturb(const Side& side, int seed) {
  Team::each(side.size, [&](int i) {
    const unsigned draw = (unsigned(side.variable(i)) + seed) * 2654435761u & 0xffffu;
    const double amount = PERTURBATION * side.tolerance * (1.0 + draw / 65536.0);
    const double lower = side.lower(i) + amount, upper = side.upper(i) - amount;
    if (lower < upper) side.value(i) = fmin(fmax(side.value(i), lower), upper);
  });
}
