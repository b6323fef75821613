// The start of a descent: the variables' scales, and the length of the first step.
#pragma once
#include "directions.cuh"

// Setting the line search's numbers too frees their registers.
STEP void forget_curvature(Scalars& state) {
  state.sy = state.min_norm = infinity();
  state.slope = state.step = state.low = state.low_f = state.low_slope = state.high = state.high_f = state.high_slope = 0.0;
}

// Moves x0 slightly downhill where a derivative is infinite, as for a square root at 0. Returns whether it did.
template <class Team>
STEP bool move_off_singularity(const Descent<Team>& w) {
  return Team::any(w.d, [&](int i) {
    const double x = w.trial()[i], partial = w.trial_gradient()[i];
    if (fabs(partial) != infinity()) return false;
    w.trial()[i] = x - copysign(SINGULARITY_STEP * (x == 0.0 ? 1.0 : x), partial);
    return true;
  });
}

template <class Team>
STEP bool has_zeros_with_gradient(const Descent<Team>& w) {
  return Team::any(w.d, [&](int i) { return w.x[i] == 0.0 && w.gradient()[i] != 0.0; });
}

// max(abs(x * g)): the first-order change in f if one variable moves by its own size. If only variables at 0 matter, it
// is abs(f) instead.
template <class Team>
STEP double largest_effect(const Descent<Team>& w) {
  const double effect = fmax(Team::largest(w.d, [&](int i) { return fabs(w.x[i] * w.gradient()[i]); }), w.state.decrease);
  return effect > (has_zeros_with_gradient(w) ? INSENSITIVE * INSENSITIVE * fabs(w.state.f) : 0.0) ? effect : fabs(w.state.f);
}

// A variable that changes f by less is insensitive. It is 0 if none changes f much, as near a minimum.
STEP double insensitivity_threshold(const Scalars& state, double effect) {
  return effect > INSENSITIVE * INSENSITIVE * fabs(state.f) ? INSENSITIVE * effect : 0.0;
}

// Every scale is max(abs(x)), except where effect / abs(g) shows a variable's scale to be far smaller. With
// `limits_insensitive`, an insensitive variable's scale is its own abs(x), until a probe shows more.
template <class Team>
STEP void choose_scales(Descent<Team>& w, bool limits_insensitive) {
  const double largest = Team::largest(w.d, [&](int i) { return fabs(w.x[i]); }), size = largest > 0.0 ? largest : 1.0;
  const double effect = largest_effect(w);
  Team::each(w.d, [&](int i) {
    const double x = w.x[i], partial = w.gradient()[i];
    const bool is_insensitive = limits_insensitive && x != 0.0 && fabs(x * partial) < insensitivity_threshold(w.state, effect);
    const double own = is_insensitive ? fabs(x) : fmax(effect / fabs(partial), fabs(x));
    w.scale()[i] = own > 0.0 && own * SCALE_RATIO < size ? own : size;
    w.start()[i] = x;
    w.start_gradient()[i] = partial;
    w.curvature()[i] = w.recent_curvature()[i] = 0.0;
  });
}

// Whether a variable that started at 0 with a derivative of 0 now has one. If so, goes back to INITIAL_POINT.
template <class Team>
STEP bool needs_new_scales(Descent<Team>& w) {
  const bool has_new_gradient = Team::any(w.d, [&](int i) {
    return w.start()[i] == 0.0 && w.start_gradient()[i] == 0.0 && w.gradient()[i] != 0.0;
  });
  if (has_new_gradient) w.state.phase = INITIAL_POINT;
  return has_new_gradient;
}

// Restarts with steepest descent. The step is at most the scales, and at most that to f = 0 on a parabola.
template <class Team>
STEP void restart(Descent<Team>& w) {
  const double to_zero = w.state.f == 0.0 ? infinity() : 2.0 * fabs(w.state.f) / w.state.norm;
  const double least = w.state.nfev == w.state.start_nfev ? MIN_FIRST_STEP : 0.0;
  const double gamma = fmin(fmax(to_zero, least), FIRST_STEP) / w.state.norm;
  reset_direction(w, is_finite(gamma) ? gamma : 1.0);
}
