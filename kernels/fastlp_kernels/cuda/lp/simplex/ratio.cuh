// The ratio test: as a side's values move along direction * line(i), which of them reaches its limit first.
#pragma once
#include "pricing.cuh"

template <class Side>
STEP double limit_toward(const Side& side, int i, double direction) {
  return direction > 0.0 ? side.upper(i) : side.lower(i);
}

template <class Side>
STEP double distance_to_limit(const Side& side, int i, double rate) {
  return fmax(rate > 0.0 ? side.upper(i) - side.value(i) : side.value(i) - side.lower(i), 0.0);
}

// A one-pass form of Harris's test: the least (distance + margin) / abs(rate), or -1. Near ties go to the largest
// pivot.
template <class Team, class Side, class Line>
STEP int choose_blocking(const Side& side, Line line, double direction, double margin, double pivot_tol) {
  return Team::choose(BLOCKING, side.size, [&](int i) {
    const double rate = direction * line(i);
    return fabs(rate) > pivot_tol ? fabs(rate) / (distance_to_limit(side, i, rate) + margin) : 0.0;
  });
}

// Bland's rule: the lowest-numbered variable that blocks as early as the chosen one.
template <class Team, class Side, class Line>
STEP int choose_first_blocking(const Side& side, Line line, double direction, int chosen) {
  const double pivot = fabs(line(chosen)), distance = distance_to_limit(side, chosen, direction * line(chosen));
  return Team::choose(PRICING, side.size, [&](int i) {
    const double rate = direction * line(i);
    const bool is_tied = fabs(rate) > 1e-3 * pivot && distance_to_limit(side, i, rate) * pivot <= distance * fabs(rate);
    return is_tied || i == chosen ? blands_score(side, i) : 0.0;
  });
}

// The margin of the crash's ratio test, which is as large as the reduced costs themselves.
template <class Team, class Side>
STEP double crash_margin(const Side& side) {
  return CRASH_MARGIN * Team::sum(side.size, [&](int i) { return fabs(side.value(i)); }) / side.size + side.tolerance;
}
