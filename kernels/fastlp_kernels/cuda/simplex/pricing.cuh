// Pricing: which violated limit to restore next, by steepest edge. Each thread measures its own candidates' lines.
#pragma once
#include "tableau.cuh"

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
STEP int choose_violated(const Tableau<Team>& t, const Side& side, bool is_bland) {
  return Team::choose(side.size, [&](int i) {
    const double excess = violation(side, i);
    if (excess == 0.0) return 0.0;
    if (is_bland) return blands_score(side, i);
    double weight = 1.0;
#pragma unroll 2
    for (int k = 0; k < side.variables - side.size; ++k) {
      const double entry = t.table[i * side.step + k * side.other_step];
      weight += entry * entry;
    }
    return excess * rsqrt(weight);
  });
}
