// A direct test of the variables whose slopes have hardly fallen. cpu/descent/suspects.py explains it.
#pragma once
#include "stopping.cuh"

// Points the direction along the next one. Returns whether there is one.
template <class Team>
STEP bool aim_at_suspect(Descent<Team>& w) {
  Progress& at = w.at;
  const double tol = w.rules.tol;
  if (w.rules.gtol >= 0.0 || at.tests >= MOST_TESTS) return false;
  const int from_end = Team::largest(w.d, [&](int i) {
    const bool is_steep = fabs(w.gradient()[i]) > SUSPECT * tol * fabs(w.start_gradient()[i]);
    return i >= at.suspect && is_steep ? double(w.d - i) : 0.0;
  });
  if (from_end == 0) return false;
  at.suspect = w.d - from_end + 1;
  ++at.tests;
  const Margins margins = noisy_margins(w, fabs(at.f) + NOISY_F * at.fall);
  Team::each(w.d, [&](int i) {
    const double slope = w.gradient()[i], size = fmax(fabs(w.x[i]), fabs(w.start()[i]));
    const double length = fmax(LENIENCE * margins.of_f / fabs(slope), margins.of_travel * size);
    w.direction()[i] = i + 1 == at.suspect ? -copysign(length, slope) : 0.0;
  });
  return true;
}

// Returns whether it is cleared. If not, the point will move, so all tests start again.
template <class Team>
STEP bool judge_suspect(Descent<Team>& w, double f) {
  const bool falls = w.dot(w.trial_gradient(), w.direction()) < 0.0 && f < w.at.f;
  if (falls) ++w.at.doubts, w.at.idle = w.at.suspect = w.at.tests = 0;
  return !falls;
}
