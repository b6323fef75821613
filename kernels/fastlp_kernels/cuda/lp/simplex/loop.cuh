// The simplex loop, for both methods. Pricing picks a violation on one side, and the ratio test keeps the other
// feasible.
#pragma once
#include "ratio.cuh"
#include "values.cuh"

constexpr int STALE = -2;  // an outcome: go on after rebuilding the tableau. RUNNING is: go on in the next launch.

struct Phase {
  bool is_dual, is_crash, may_perturb;
  bool is_shifted;  // the values of the ratio-test side have been shifted or perturbed
};

template <class Side>
STEP double feasible_direction(const Side& side, int position) {
  return side.value(position) < side.lower(position) ? 1.0 : -1.0;
}

// The basic variable of `row` goes from `value` to `bound` and leaves. The nonbasic one of `column` enters.
template <class Team, class Side>
STEP void pivot(Tableau<Team>& t, const Side& priced, int row, int column, double value, double bound, double reduced_cost) {
  const auto both = t.nonbasic();
  const int leaving = both.variable(t.n + row), entering = both.variable(column);
  const double inverse = 1.0 / t.entry(row, column), primal_step = (bound - value) * inverse, dual_step = reduced_cost * inverse;
  const double entering_value = t.point(column) + primal_step;
  t.compute_alphas(row, column);
  t.exchange(priced, row, column);
  Team::each(t.m + t.n, [&](int i) {
    if (i == column) {
      both.variable(i) = leaving;
      both.value(i) = dual_step;
      set_nonbasic(t, column, bound);
    } else if (i == t.n + row) {
      both.variable(i) = entering;
      both.value(i) = entering_value;
      both.lower(i) = t.lower(entering);
      both.upper(i) = t.upper(entering);
    } else {
      both.value(i) += (i < t.n ? -dual_step : primal_step) * both.alpha(i);
    }
  });
  ++t.age;
  ++t.pivots;
}

// The bound-flipping ratio test: flips the blocker if that leaves the row still violated.
template <class Team>
STEP bool flip_blocker(const Tableau<Team>& t, int row, int column, double direction) {
  const double entry = t.entry(row, column), bound = bound_toward(t, column, direction * entry);
  const double target = limit_toward(t.basic(), row, -direction);
  const double reached = t.basic().value(row) + (bound - t.point(column)) * entry;
  const bool flips = bound != t.point(column) && direction * (target - reached) > t.primal_tolerance() + ROUNDING * fabs(target);
  if (flips) flip(t, column, bound);
  return flips;
}

// The blocking value, or its limit if Harris's margin has let it pass that.
template <class Side>
STEP double pulled_back(const Side& side, int position, double rate, Phase& phase) {
  const double limit = limit_toward(side, position, rate);
  const double beyond = rate > 0.0 ? side.value(position) - limit : limit - side.value(position);
  phase.is_shifted |= beyond > NOISE * side.tolerance;
  return beyond > 0.0 ? limit : side.value(position);
}

// Pivots until the priced side is within its limits (OPTIMAL), or the ratio test finds no pivot.
template <class Team>
STEP int iterate(Tableau<Team>& t, Phase& phase, int maxiter) {
  measure_edges(t, t.side(phase.is_dual));
#pragma unroll 1
  for (int stalled = 0;;) {
    t.forget_addresses();
    const auto priced = t.side(phase.is_dual), ratio_side = t.side(!phase.is_dual);
    const bool is_bland = stalled > 8 * MAX_DEGENERATE_PIVOTS;
    const int position = choose_violated<Team>(priced, is_bland);
    if (position < 0) return OPTIMAL;
    if (t.pivots >= maxiter) return LIMIT;
    if (t.pivots >= 2000 + 100 * (t.m + t.n)) return NUMERICAL;
    if (t.budget <= 0) return RUNNING;
    if (t.age > 1000 + 4 * (t.m + t.n)) return STALE;
    if (phase.is_crash && t.pivots >= 3 * t.m) return OPTIMAL;

    const double direction = feasible_direction(priced, position), move = phase.is_dual ? -direction : direction;
    const double margin = phase.is_crash ? crash_margin<Team>(ratio_side) : 0.5 * ratio_side.tolerance;
    const bool may_flip = phase.is_dual && !phase.is_crash && !is_bland;
    auto line = [&](int i) { return t.entry(ratio_side, i, position); };
    int blocker, flips = 0;
    do blocker = choose_blocking<Team>(ratio_side, line, move, margin, phase.is_crash ? CRASH_PIVOT : PIVOT);
    while (blocker >= 0 && may_flip && flips++ < t.n && flip_blocker(t, position, blocker, direction));
    if (blocker >= 0 && is_bland) blocker = choose_first_blocking<Team>(ratio_side, line, move, blocker);

    const double rate = blocker >= 0 ? move * line(blocker) : 1.0;
    const double distance = blocker >= 0 ? distance_to_limit(ratio_side, blocker, rate) : infinity();
    if (!phase.is_dual) {
      const double bound = bound_toward(t, position, direction);
      if (fabs((bound - t.point(position)) * rate) < distance) {
        flip(t, position, bound);
        ++t.pivots;
        --t.budget;
        continue;
      }
    }
    t.unblocked = position;
    if (blocker < 0) return phase.is_crash ? OPTIMAL : phase.is_dual ? INFEASIBLE : UNBOUNDED;
    if (fabs(rate) < SMALL_PIVOT && t.age > 0) return STALE;

    const double led = priced.value(position);
    const double blocked = phase.is_crash ? ratio_side.value(blocker) : pulled_back(ratio_side, blocker, rate, phase);
    const int row = phase.is_dual ? position : blocker, column = phase.is_dual ? blocker : position;
    const double bound = limit_toward(t.basic(), row, phase.is_dual ? -direction : rate);
    pivot(t, priced, row, column, phase.is_dual ? led : blocked, bound, phase.is_dual ? blocked : led);

    stalled = distance <= ratio_side.tolerance && !phase.is_crash ? stalled + 1 : 0;
    if (stalled == MAX_DEGENERATE_PIVOTS && phase.may_perturb) {
      perturb<Team>(ratio_side, t.pivots);
      phase.is_shifted = true;
    }
  }
}
