// The first steps, which take their scale from the start.
#pragma once
#include "directions.cuh"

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

// All variables have the size of the largest, except those whose slopes are too steep for that.
template <class Team>
STEP void choose_scales(Descent<Team>& w) {
  const double largest = Team::largest(w.d, [&](int i) { return fabs(w.x[i]); }), size = largest > 0.0 ? largest : 1.0;
  const double most = Team::largest(w.d, [&](int i) { return fabs(w.x[i] * w.gradient()[i]); });
  const double effect = most > 0.0 ? most : fabs(w.at.f);
  Team::each(w.d, [&](int i) {
    const double own = fmax(effect / fabs(w.gradient()[i]), fabs(w.x[i]));
    w.scale()[i] = own > 0.0 && own * OTHER_UNIT < size ? own : size;
    w.start()[i] = w.x[i];
    w.start_gradient()[i] = w.gradient()[i];
    w.curvature()[i] = w.recent_curvature()[i] = 0.0;
  });
  w.at.gain = w.at.least_norm = infinity();
  w.at.has_begun = true;
}

// Steepest descent. The first step is no longer than the scales, nor than a parabola would need to reach f = 0.
template <class Team>
STEP void restart(Descent<Team>& w) {
  const double to_zero = w.at.f == 0.0 ? infinity() : 2.0 * fabs(w.at.f) / w.at.norm;
  const double reach = fmin(to_zero, FIRST_STEP) / w.at.norm;
  reset_direction(w, is_finite(reach) ? reach : 1.0);
}
