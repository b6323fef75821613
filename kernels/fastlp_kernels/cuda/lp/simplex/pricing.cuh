// Pricing: which violated limit to restore next, by steepest edge. `exchange` keeps the edges' weights.
#pragma once
#include "../basis/tableau.cuh"

// How far a value lies outside its limits, or 0 if that does not count.
template <class Side>
STEP double violation(const Side& side, int i) {
  const double value = side.value(i), excess = fmax(side.lower(i) - value, value - side.upper(i));
  return excess > side.tolerance + ROUNDING * fabs(value) ? excess : 0.0;
}

template <class Team, class Side>
STEP bool is_violated(const Side& side) {
  return Team::any(side.size, [&](int i) { return violation(side, i) > 0.0; });
}

// Under Bland's rule, the lowest-numbered variable wins.
template <class Side>
STEP double blands_score(const Side& side, int i) {
  return side.variables - side.variable(i);
}

template <class Team, class Side>
STEP void measure_edges(const Tableau<Team>& t, const Side& side) {
  t.sweep(side, [&](int i, int j) { return t.entry(i, j); });
  Team::sync();
}

template <class Team, class Side>
STEP int choose_violated(const Side& side, bool is_bland) {
  return Team::choose(PRICING, side.size, [&](int i) {
    const double excess = violation(side, i);
    if (excess == 0.0) return 0.0;
    return is_bland ? blands_score(side, i) : excess * rsqrt(side.weight(i));
  });
}
