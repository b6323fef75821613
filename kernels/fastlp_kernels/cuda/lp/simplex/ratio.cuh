// The ratio test: as a side's values move along direction * line(i), which limit blocks them first.
#pragma once
#include "pricing.cuh"

template <class Side>
STEP double limit_toward(const Side& side, int i, double direction) {
  return direction > 0.0 ? side.upper(i) : side.lower(i);
}

template <class Side>
STEP double room_to_move(const Side& side, int i, double rate) {
  return fmax(rate > 0.0 ? side.upper(i) - side.value(i) : side.value(i) - side.lower(i), 0.0);
}

// The first to block if all had `margin` more room, or -1. Among near ties that is the largest pivot.
template <class Team, class Side, class Line>
STEP int choose_blocking(const Side& side, Line line, double direction, double margin, double pivot_tol) {
  return Team::choose(BLOCKING, side.size, [&](int i) {
    const double rate = direction * line(i);
    return fabs(rate) > pivot_tol ? fabs(rate) / (room_to_move(side, i, rate) + margin) : 0.0;
  });
}

// Bland's rule: the lowest-numbered variable that blocks as early as the chosen one.
template <class Team, class Side, class Line>
STEP int choose_first_blocking(const Side& side, Line line, double direction, int chosen) {
  const double pivot = fabs(line(chosen)), room = room_to_move(side, chosen, direction * line(chosen));
  return Team::choose(PRICING, side.size, [&](int i) {
    const double rate = direction * line(i);
    const bool is_tied = fabs(rate) > 1e-3 * pivot && room_to_move(side, i, rate) * pivot <= room * fabs(rate);
    return is_tied || i == chosen ? blands_score(side, i) : 0.0;
  });
}

// The margin that makes the test soft, for a side that is violated anyway.
template <class Team, class Side>
STEP double crash_margin(const Side& side) {
  return CRASH_MARGIN * Team::sum(side.size, [&](int i) { return fabs(side.value(i)); }) / side.size + side.tolerance;
}
