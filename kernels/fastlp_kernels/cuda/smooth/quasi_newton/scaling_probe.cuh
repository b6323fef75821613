// A direct test of the variables that hardly change f over their scale. cpu/descent/faint.py explains it.
#pragma once
#include "start.cuh"

// Points the direction along the next one. Returns whether there is one.
template <class Team>
STEP bool aim_at_faint(Descent<Team>& w) {
  Progress& at = w.at;
  const double effect = largest_effect(w);
  auto step = [&](int i) { return -TESTED_SHARE * effect / w.gradient()[i]; };
  const int from_end = Team::largest(w.d, [&](int i) {
    const bool is_faint = fabs(w.gradient()[i] * w.scale()[i]) < faint_effect(at, effect) && is_finite(step(i));
    return i >= at.suspect && is_faint ? double(w.d - i) : 0.0;
  });
  at.suspect = from_end && at.nfev <= MOST_TESTS ? w.d - from_end + 1 : 0;
  if (!at.suspect) return false;
  Team::each(w.d, [&](int i) { w.direction()[i] = i + 1 == at.suspect ? step(i) : 0.0; });
  at.step = 1.0;
  return true;
}

// Those whose slopes hold are counted in at.tests.
template <class Team>
STEP void judge_faint(Descent<Team>& w) {
  const double effect = largest_effect(w);
  w.at.tests += Team::any(w.d, [&](int i) {
    const double move = fabs(w.trial()[i] - w.x[i]), slope = w.gradient()[i], kept = w.trial_gradient()[i] / slope;
    const double by_curvature = sqrt(effect * move / fabs(w.trial_gradient()[i] - slope));
    const bool holds = move > 0.0 && fabs(kept - 1.0) < 0.5;
    const double size = kept < 0.0 ? by_curvature : holds ? move / TESTED_SHARE : 0.0;
    if (size > w.scale()[i]) w.scale()[i] = size;
    return holds;
  });
}

template <class Team>
STEP void end_tests(Descent<Team>& w) {
  if (!w.at.tests && !has_moving_zeros(w)) choose_scales(w, false);
  w.at.tests = 0;
}
