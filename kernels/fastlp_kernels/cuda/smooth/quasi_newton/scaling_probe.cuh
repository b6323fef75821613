// Scaling probes of insensitive variables. cpu/smooth/quasi_newton/scaling_probe.py explains them.
#pragma once
#include "start.cuh"

// Sets the direction along the next insensitive variable. Returns whether there is one.
template <class Team>
STEP bool start_scaling_probe(Descent<Team>& w) {
  Scalars& state = w.state;
  const double effect = largest_effect(w);
  auto step = [&](int i) { return -PROBE_SHARE * effect / w.gradient()[i]; };
  const int from_end = Team::largest(w.d, [&](int i) {
    const bool is_insensitive = fabs(w.gradient()[i] * w.scale()[i]) < insensitivity_threshold(state, effect) && is_finite(step(i));
    return i >= state.next_probe && is_insensitive ? double(w.d - i) : 0.0;
  });
  if (from_end == 0 || state.nfev > MAX_PROBES) return false;
  state.phase = SCALING_PROBE;
  state.next_probe = w.d - from_end + 1;
  Team::each(w.d, [&](int i) { w.direction()[i] = i + 1 == state.next_probe ? step(i) : 0.0; });
  state.step = 1.0;
  return true;
}

// Sets the probed variable's scale, and counts it in state.probes if f was linear in it.
template <class Team>
STEP void finish_scaling_probe(Descent<Team>& w) {
  const double effect = largest_effect(w);
  w.state.probes += Team::any(w.d, [&](int i) {
    const double move = fabs(w.trial()[i] - w.x[i]), partial = w.gradient()[i], ratio = w.trial_gradient()[i] / partial;
    const double by_curvature = sqrt(effect * move / fabs(w.trial_gradient()[i] - partial));
    const bool is_linear = move > 0.0 && fabs(ratio - 1.0) < 0.5;
    const double size = ratio < 0.0 ? by_curvature : is_linear ? move / PROBE_SHARE : 0.0;
    if (size > w.scale()[i]) w.scale()[i] = size;
    return is_linear;
  });
}

template <class Team>
STEP void end_scaling_probes(Descent<Team>& w) {
  if (!w.state.probes && !has_zeros_with_gradient(w)) choose_scales(w, false);
  w.state.probes = w.state.next_probe = 0;
}
