// The simplex loop, for both methods. Pricing works on the leading side, and the ratio test protects the following one.
#pragma once
#include "ratio.cuh"
#include "values.cuh"

constexpr int STALE = -1;  // an outcome: go on after rebuilding the tableau

struct Phase {
  bool is_dual, is_crash, may_perturb;
  bool is_shifted;  // the following side's values were moved off their true ones
};

template <class Side>
STEP double feasible_direction(const Side& side, int position) {
  return side.value(position) < side.lower(position) ? 1.0 : -1.0;
}

// The basic variable of `row` leaves at `bound`, and the nonbasic one of `column` enters.
template <class Team>
STEP void pivot(Tableau<Team>& t, int row, int column, double bound) {
  const auto basic = t.basic(), both = t.nonbasic();
  const double inverse = 1.0 / both.line(column);
  const double primal_step = (bound - basic.value(row)) * inverse, dual_step = both.value(column) * inverse;
  t.exchange(row, column);
  Team::each(t.m + t.n, [&](int i) {
    both.value(i) += (i < t.n ? -dual_step : primal_step) * both.line(i);
  });
  Team::once([&] {
    basic.value(row) = t.point(column) + primal_step;
    basic.lower(row) = t.lower(basic.variable(row));
    basic.upper(row) = t.upper(basic.variable(row));
    both.value(column) = dual_step;
    set_nonbasic(t, column, bound);
  });
  ++t.age;
  ++t.pivots;
}

// The bound-flipping ratio test: flips the blocker if that leaves the row still violated.
template <class Team>
STEP bool flip_blocker(const Tableau<Team>& t, int row, int column, double direction) {
  const double entry = t.nonbasic().line(column), bound = bound_toward(t, column, direction * entry);
  const double target = limit_toward(t.basic(), row, -direction);
  const double reached = t.basic().value(row) + (bound - t.point(column)) * entry;
  const bool flips = bound != t.point(column) && direction * (target - reached) > t.primal_tolerance + ROUNDING * fabs(target);
  if (flips) flip(t, column, bound);
  return flips;
}

// If the margin let the blocking value pass its limit, it is put back on it.
template <class Team, class Side>
STEP void pull_back(const Side& side, int position, double rate, Phase& phase) {
  const double limit = limit_toward(side, position, rate);
  const double beyond = rate > 0.0 ? side.value(position) - limit : limit - side.value(position);
  if (!(beyond > 0.0)) return;
  phase.is_shifted |= beyond > NOISE * side.tolerance;
  Team::once([&] { side.value(position) = limit; });
}

// Pivots until the leading side is within its limits (OPTIMAL), or one of its violations cannot be removed.
template <class Team>
STEP int iterate(Tableau<Team>& t, Phase& phase, int maxiter) {
  const auto lead = t.side(phase.is_dual), follow = t.side(!phase.is_dual);
#pragma unroll 1
  for (int stalled = 0;;) {
    const bool is_bland = stalled > 8 * PATIENCE;
    const int position = choose_violated(t, lead, is_bland);
    if (position < 0) return OPTIMAL;
    if (t.pivots >= maxiter) return LIMIT;
    if (t.pivots >= 2000 + 100 * (t.m + t.n)) return NUMERICAL;
    if (t.age > 1000 + 4 * (t.m + t.n)) return STALE;
    if (phase.is_crash && t.pivots >= 3 * t.m) return OPTIMAL;

    const double direction = feasible_direction(lead, position), drift = phase.is_dual ? -direction : direction;
    const double margin = phase.is_crash ? crash_margin<Team>(follow) : 0.5 * follow.tolerance;
    const bool may_flip = phase.is_dual && !phase.is_crash && !is_bland;
    t.read_line(follow, position);
    int blocker, flips = 0;
    do blocker = choose_blocking<Team>(follow, drift, margin, phase.is_crash ? CRASH_PIVOT : PIVOT);
    while (blocker >= 0 && may_flip && flips++ < t.n && flip_blocker(t, position, blocker, direction));
    if (blocker >= 0 && is_bland) blocker = choose_first_blocking<Team>(follow, drift, blocker);

    const double rate = blocker >= 0 ? drift * follow.line(blocker) : 1.0;
    const double room = blocker >= 0 ? room_to_move(follow, blocker, rate) : infinity();
    if (!phase.is_dual) {
      const double bound = bound_toward(t, position, direction);
      if (fabs((bound - t.point(position)) * rate) < room) {
        flip(t, position, bound);
        ++t.pivots;
        continue;
      }
    }
    t.unblocked = position;
    if (blocker < 0) return phase.is_crash ? OPTIMAL : phase.is_dual ? INFEASIBLE : UNBOUNDED;
    if (fabs(rate) < SMALL_PIVOT && t.age > 0) return STALE;

    if (!phase.is_crash) pull_back<Team>(follow, blocker, rate, phase);
    t.read_line(lead, blocker);
    const int row = phase.is_dual ? position : blocker, column = phase.is_dual ? blocker : position;
    pivot(t, row, column, limit_toward(t.basic(), row, phase.is_dual ? -direction : rate));

    stalled = room <= follow.tolerance && !phase.is_crash ? stalled + 1 : 0;
    if (stalled == PATIENCE && phase.may_perturb) {
      perturb<Team>(follow, t.pivots);
      phase.is_shifted = true;
    }
  }
}
