// Coordinate probes against false convergence. cpu/smooth/quasi_newton/coordinate_probe.py explains them.
#pragma once
#include "stopping.cuh"

// Sets the direction along the next variable whose derivative has hardly shrunk. Returns whether there is one.
template <class Team>
STEP bool start_coordinate_probe(Descent<Team>& w) {
  Scalars& state = w.state;
  const double tol = w.settings.tol;
  if (w.settings.gtol >= 0.0 || state.probes >= MAX_PROBES) return false;
  const int from_end = Team::largest(w.d, [&](int i) {
    const bool is_steep = fabs(w.gradient()[i]) > PROBED_GRADIENT * tol * fabs(w.start_gradient()[i]);
    return i >= state.next_probe && is_steep ? double(w.d - i) : 0.0;
  });
  if (from_end == 0) return false;
  state.phase = COORDINATE_PROBE;
  state.next_probe = w.d - from_end + 1;
  ++state.probes;
  const Thresholds thresholds = noise_thresholds(w, fabs(state.f) + NOISY_F * state.decrease);
  Team::each(w.d, [&](int i) {
    const double partial = w.gradient()[i], size = fmax(fabs(w.x[i]), fabs(w.start()[i]));
    const double length = fmax(COORDINATE_FACTOR * thresholds.of_f / fabs(partial), thresholds.of_path * size);
    w.direction()[i] = i + 1 == state.next_probe ? -copysign(length, partial) : 0.0;
  });
  return true;
}

// Returns whether the probe confirms convergence. If not, x will move, so the probes start over.
template <class Team>
STEP bool finish_coordinate_probe(Descent<Team>& w, double f) {
  const bool is_descending = w.dot(w.trial_gradient(), w.direction()) < 0.0 && f < w.state.f;
  if (!is_descending) return true;
  w.state.phase = TRIAL_STEP;
  ++w.state.false_convergences;
  w.state.stalls = w.state.next_probe = w.state.probes = 0;
  return false;
}
