// The first steps, which take their scale from the start.
#pragma once
#include "directions.cuh"

// Setting the line search's numbers too frees their registers.
STEP void forget_steps(Progress& at) {
  at.gain = at.least_norm = infinity();
  at.slope = at.step = at.low = at.low_f = at.low_slope = at.high = at.high_f = at.high_slope = 0.0;
}

// Moves a start downhill where its slope is infinite, as that of a square root is at 0. Returns whether it did.
template <class Team>
STEP bool nudge(const Descent<Team>& w) {
  return Team::any(w.d, [&](int i) {
    const double x = w.trial()[i], slope = w.trial_gradient()[i];
    if (fabs(slope) != infinity()) return false;
    w.trial()[i] = x - copysign(NUDGE * (x == 0.0 ? 1.0 : x), slope);
    return true;
  });
}

template <class Team>
STEP bool has_moving_zeros(const Descent<Team>& w) {
  return Team::any(w.d, [&](int i) { return w.x[i] == 0.0 && w.gradient()[i] != 0.0; });
}

// By about how much f changes if a variable moves by its own size. If that is left to zeros, by all of f.
template <class Team>
STEP double largest_effect(const Descent<Team>& w) {
  const double effect = fmax(Team::largest(w.d, [&](int i) { return fabs(w.x[i] * w.gradient()[i]); }), w.at.fall);
  return effect > (has_moving_zeros(w) ? FAINT * FAINT * fabs(w.at.f) : 0.0) ? effect : fabs(w.at.f);
}

// Where no variable changes f much, the start is near a minimum, and none counts as faint.
STEP double faint_effect(const Progress& at, double effect) {
  return effect > FAINT * FAINT * fabs(at.f) ? FAINT * effect : 0.0;
}

// All variables have the size of the largest, except those whose slopes are too steep for that.
// One that hardly changes f may not have shown its slope yet. To be wary, it keeps to its own size.
template <class Team>
STEP void choose_scales(Descent<Team>& w, bool is_wary) {
  const double largest = Team::largest(w.d, [&](int i) { return fabs(w.x[i]); }), size = largest > 0.0 ? largest : 1.0;
  const double effect = largest_effect(w);
  Team::each(w.d, [&](int i) {
    const double x = w.x[i], slope = w.gradient()[i];
    const bool is_faint = is_wary && x != 0.0 && fabs(x * slope) < faint_effect(w.at, effect);
    const double own = is_faint ? fabs(x) : fmax(effect / fabs(slope), fabs(x));
    w.scale()[i] = own > 0.0 && own * OTHER_UNIT < size ? own : size;
    w.start()[i] = x;
    w.start_gradient()[i] = slope;
    w.curvature()[i] = w.recent_curvature()[i] = 0.0;
  });
}

// If the first step has given a slope to a variable that had neither size nor slope. Returns whether it has.
template <class Team>
STEP bool begin_again(Descent<Team>& w) {
  const bool has_woken = Team::any(w.d, [&](int i) {
    return w.start()[i] == 0.0 && w.start_gradient()[i] == 0.0 && w.gradient()[i] != 0.0;
  });
  if (has_woken) w.at.begun = 0;
  return has_woken;
}

// Steepest descent. The first step is no longer than the scales, nor than a parabola would need to reach f = 0.
template <class Team>
STEP void restart(Descent<Team>& w) {
  const double to_zero = w.at.f == 0.0 ? infinity() : 2.0 * fabs(w.at.f) / w.at.norm;
  const double least = w.at.nfev == w.at.begun ? LEAST_FIRST_STEP : 0.0;
  const double reach = fmin(fmax(to_zero, least), FIRST_STEP) / w.at.norm;
  reset_direction(w, is_finite(reach) ? reach : 1.0);
}
