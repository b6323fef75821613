// The scale-invariant stopping rule. cpu/smooth/quasi_newton/stopping.py has its formula.
#pragma once
#include "directions.cuh"

struct Thresholds {
  double of_f, of_path, of_x;
};

enum Convergence { NOT_CONVERGED, CONVERGED, FALSE_CONVERGENCE };

template <class Team>
STEP void observe_curvature(Descent<Team>& w, bool accepts) {
  if (accepts) w.state.decrease -= 0.5 * w.dot(w.gradient(), w.s());
  const double reduction = w.dot(w.s(), w.y());
  if (!(reduction > 0.0 && is_finite(reduction))) return;
  const double kept = fmin(CURVATURE_MEMORY * reduction / w.state.sy, 0.5);
  w.state.sy = reduction;
  Team::each(w.d, [&](int i) {
    w.curvature()[i] = w.y()[i] * (w.y()[i] / reduction);
    w.recent_curvature()[i] = fmax(kept * w.recent_curvature()[i], w.curvature()[i]);
  });
}

template <class Team>
STEP void observe_progress(Descent<Team>& w, double old_f, bool is_trial) {
  Scalars& state = w.state;
  const bool is_flatter = state.norm < 0.5 * state.min_norm, has_decreased = state.f < old_f - RESOLUTION * fabs(old_f);
  const bool is_extending = state.high == infinity() && state.low > 0.0;
  state.stalls = is_trial && !is_flatter && !has_decreased ? state.stalls + !is_extending : 0;
  if (is_flatter) state.min_norm = state.norm;
  state.max_norm = fmax(state.norm, state.max_norm);
  if (is_trial && state.nfev == state.start_nfev + 1) state.max_norm = fmax(w.scaled_norm(w.trial_gradient()), state.max_norm);
}

template <class Team>
STEP Thresholds strict_thresholds(const Descent<Team>& w) {
  const int diagonal = w.matrix_words() / w.d;
  const double condition = Team::largest(diagonal, [&](int i) { return w.H()[i * w.d + i] * w.recent_curvature()[i]; });
  const double tol = w.settings.tol, size = fmin(fabs(w.state.f), w.state.decrease);
  return {tol * tol * size / fmax(condition, 1.0), tol * PATH_SHARE, RESOLUTION};
}

template <class Team>
STEP Thresholds noise_thresholds(const Descent<Team>& w, double size_of_f) {
  const double tol = w.settings.tol;
  return {fmax(NOISY_F, tol * tol) * size_of_f, fmax(NOISY_X, tol * PATH_SHARE), NOISY_X};
}

template <class Team>
STEP double rounding_reduction(const Descent<Team>& w, const Thresholds& thresholds) {
  const double of_x = Team::sum(w.d, [&](int i) { return w.curvature()[i] * w.x[i] * w.x[i]; });
  return thresholds.of_f + thresholds.of_x * thresholds.of_x * of_x;
}

template <class Team>
STEP double path_reduction(const Descent<Team>& w, const Thresholds& thresholds) {
  const double of_displacement = Team::sum(w.d, [&](int i) {
    return w.curvature()[i] * (w.x[i] - w.start()[i]) * (w.x[i] - w.start()[i]);
  });
  return thresholds.of_path * thresholds.of_path * fmin(of_displacement, w.state.decrease);
}

// Whether some coordinate's g^2 / D is too large. w.Hy gets 1 / D for those coordinates, else 0.
template <class Team>
STEP bool find_unconverged(const Descent<Team>& w, const Thresholds& thresholds, double rounding) {
  const double most = fmax(fabs(w.state.f), w.state.decrease);
  return Team::any(w.d, [&](int i) {
    const double partial = w.gradient()[i], curvature = w.recent_curvature()[i];
    const double allowed_step = fmax(COORDINATE_STEP, thresholds.of_path) * (w.x[i] - w.start()[i]);
    const bool is_unconverged = partial != 0.0 && !(partial * (partial / curvature) <= COORDINATE_FACTOR * rounding + curvature * allowed_step * allowed_step);
    w.Hy()[i] = is_unconverged ? fmin(1.0 / curvature, most / partial / partial) : 0.0;
    return is_unconverged;
  });
}

template <class Team>
STEP void rescale_unconverged(Descent<Team>& w) {
  const double gamma = inverse_curvature(w);
  w.state.max_norm *= Team::largest(w.d, [&](int i) {
    const double wanted = sqrt(w.Hy()[i] / gamma) / w.scale()[i];
    const double growth = wanted > 1.0 ? fmin(wanted, MAX_SCALE_GROWTH) : 1.0;
    w.scale()[i] *= growth;
    if (w.settings.method != FRCG) w.H()[i * w.d + i] += w.Hy()[i];
    return growth;
  });
  w.state.norm = w.state.min_norm = w.scaled_norm(w.gradient());
  if (w.settings.method == FRCG) w.state.gamma = gamma;
  recompute_direction(w);
}

STEP int method_factor(const Settings& settings) { return settings.method == FRCG ? CG_FACTOR : 1; }

template <class Team>
STEP bool has_stalled(const Descent<Team>& w) { return w.state.stalls >= method_factor(w.settings) * MAX_STALLS; }

// g'H g. Conjugate gradients have no H, and use the geometric mean of s'y and a steepest-descent estimate.
template <class Team>
STEP double predicted_reduction(const Descent<Team>& w) {
  if (w.settings.method != FRCG) return -w.dot(w.gradient(), w.direction());
  return method_factor(w.settings) * sqrt(w.state.sy * inverse_curvature(w)) * w.state.norm;
}

template <class Team>
STEP Convergence test(Descent<Team>& w, const Thresholds& thresholds, bool is_stuck) {
  const double rounding = rounding_reduction(w, thresholds), negligible = rounding + path_reduction(w, thresholds);
  const double reduction = predicted_reduction(w);
  const bool is_curvature_reliable = w.state.sy <= MAX_CURVATURE_DISTANCE * negligible && w.state.norm <= MAX_GRADIENT_SHARE * w.state.max_norm;
  if (!is_curvature_reliable || !(is_stuck || (reduction >= 0.0 && reduction <= negligible))) return NOT_CONVERGED;
  if (!find_unconverged(w, thresholds, rounding)) return CONVERGED;
  if (w.state.false_convergences >= MAX_FALSE_CONVERGENCES) return NOT_CONVERGED;
  ++w.state.false_convergences;
  rescale_unconverged(w);
  return FALSE_CONVERGENCE;
}

// `is_stuck` means that even steepest descent found no decrease.
template <class Team>
STEP Convergence has_converged(Descent<Team>& w, bool has_stepped, bool is_stuck) {
  if (w.settings.gtol >= 0.0) return w.norm(w.gradient()) <= w.settings.gtol ? CONVERGED : NOT_CONVERGED;
  Convergence convergence = w.state.norm == 0.0 ? CONVERGED : NOT_CONVERGED;
#pragma unroll 1
  for (int in_noise = 0; in_noise < 2 && convergence == NOT_CONVERGED; ++in_noise) {
    if (in_noise ? is_stuck || has_stalled(w) : has_stepped)
      convergence = test(w, in_noise ? noise_thresholds(w, fabs(w.state.f)) : strict_thresholds(w), in_noise && is_stuck);
  }
  return convergence;
}
