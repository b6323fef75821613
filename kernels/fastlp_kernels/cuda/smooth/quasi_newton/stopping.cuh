// The stopping rule, which has no units. cpu/descent/stopping.py explains it.
#pragma once
#include "directions.cuh"

struct Margins {
  double of_f, of_travel, of_x;
};

enum Ruling { GOES_ON, IS_DONE, IS_BELIED };

template <class Team>
STEP void observe_curvature(Descent<Team>& w, bool accepts) {
  if (accepts) w.at.fall -= 0.5 * w.dot(w.gradient(), w.shift());
  const double gain = w.dot(w.shift(), w.change());
  if (!(gain > 0.0 && is_finite(gain))) return;
  const double kept = fmin(NEARBY * gain / w.at.gain, 0.5);
  w.at.gain = gain;
  Team::each(w.d, [&](int i) {
    w.curvature()[i] = w.change()[i] * (w.change()[i] / gain);
    w.recent_curvature()[i] = fmax(kept * w.recent_curvature()[i], w.curvature()[i]);
  });
}

template <class Team>
STEP void observe_progress(Descent<Team>& w, double old_f, bool is_trial) {
  Progress& at = w.at;
  const bool is_flatter = at.norm < 0.5 * at.least_norm, has_fallen = at.f < old_f - RESOLUTION * fabs(old_f);
  const bool is_extending = at.high == infinity() && at.low > 0.0;
  at.idle = is_trial && !is_flatter && !has_fallen ? at.idle + !is_extending : 0;
  if (is_flatter) at.least_norm = at.norm;
  at.peak_norm = fmax(at.norm, at.peak_norm);
  if (is_trial && at.nfev == at.begun + 1) at.peak_norm = fmax(w.scaled_norm(w.trial_gradient()), at.peak_norm);
}

template <class Team>
STEP Margins strict_margins(const Descent<Team>& w) {
  const int diagonal = w.matrix_words() / w.d;
  const double narrowness = Team::largest(diagonal, [&](int i) { return w.H()[i * w.d + i] * w.recent_curvature()[i]; });
  const double tol = w.rules.tol, size = fmin(fabs(w.at.f), w.at.fall);
  return {tol * tol * size / fmax(narrowness, 1.0), tol * TRAVEL, RESOLUTION};
}

template <class Team>
STEP Margins noisy_margins(const Descent<Team>& w, double size_of_f) {
  const double tol = w.rules.tol;
  return {fmax(NOISY_F, tol * tol) * size_of_f, fmax(NOISY_X, tol * TRAVEL), NOISY_X};
}

template <class Team>
STEP double rounding_gain(const Descent<Team>& w, const Margins& margins) {
  const double of_x = Team::sum(w.d, [&](int i) { return w.curvature()[i] * w.x[i] * w.x[i]; });
  return margins.of_f + margins.of_x * margins.of_x * of_x;
}

template <class Team>
STEP double travel_gain(const Descent<Team>& w, const Margins& margins) {
  const double of_way = Team::sum(w.d, [&](int i) {
    return w.curvature()[i] * (w.x[i] - w.start()[i]) * (w.x[i] - w.start()[i]);
  });
  return margins.of_travel * margins.of_travel * fmin(of_way, w.at.fall);
}

// Whether some variable has more to gain on its own. `image` gets their inverse curvatures, and 0 for others.
template <class Team>
STEP bool find_laggards(const Descent<Team>& w, const Margins& margins, double rounding) {
  const double most = fmax(fabs(w.at.f), w.at.fall);
  return Team::any(w.d, [&](int i) {
    const double slope = w.gradient()[i], curvature = w.recent_curvature()[i];
    const double lag = fmax(LAG, margins.of_travel) * (w.x[i] - w.start()[i]);
    const bool lags = slope != 0.0 && !(slope * (slope / curvature) <= LENIENCE * rounding + curvature * lag * lag);
    w.image()[i] = lags ? fmin(1.0 / curvature, most / slope / slope) : 0.0;
    return lags;
  });
}

template <class Team>
STEP void hasten_laggards(Descent<Team>& w) {
  const double reach = inverse_curvature(w);
  w.at.peak_norm *= Team::largest(w.d, [&](int i) {
    const double wanted = sqrt(w.image()[i] / reach) / w.scale()[i];
    const double growth = wanted > 1.0 ? fmin(wanted, MOST_HASTE) : 1.0;
    w.scale()[i] *= growth;
    if (w.rules.method != FRCG) w.H()[i * w.d + i] += w.image()[i];
    return growth;
  });
  w.at.norm = w.at.least_norm = w.scaled_norm(w.gradient());
  if (w.rules.method == FRCG) w.at.reach = reach;
  aim(w);
}

STEP int patience(const Rules& rules) { return rules.method == FRCG ? CONJUGATE_PATIENCE : 1; }

// Conjugate gradients know no Newton step, and go by their last and by one of steepest descent.
template <class Team>
STEP double expected_gain(const Descent<Team>& w) {
  if (w.rules.method != FRCG) return -w.dot(w.gradient(), w.direction());
  return patience(w.rules) * sqrt(w.at.gain * inverse_curvature(w)) * w.at.norm;
}

template <class Team>
STEP Ruling test(Descent<Team>& w, const Margins& margins, bool is_stuck) {
  const double rounding = rounding_gain(w, margins), negligible = rounding + travel_gain(w, margins);
  const double gain = expected_gain(w);
  const bool is_well_known = w.at.gain <= LOCAL * negligible && w.at.norm <= SMOOTH * w.at.peak_norm;
  if (!is_well_known || !(is_stuck || (gain >= 0.0 && gain <= negligible))) return GOES_ON;
  if (!find_laggards(w, margins, rounding)) return IS_DONE;
  if (w.at.doubts >= MOST_DOUBTS) return GOES_ON;
  ++w.at.doubts;
  hasten_laggards(w);
  return IS_BELIED;
}

// `is_stuck` means that not even steepest descent falls.
template <class Team>
STEP Ruling has_converged(Descent<Team>& w, bool has_stepped, bool is_stuck) {
  if (w.rules.gtol >= 0.0) return w.norm(w.gradient()) <= w.rules.gtol ? IS_DONE : GOES_ON;
  Ruling ruling = w.at.norm == 0.0 ? IS_DONE : GOES_ON;
#pragma unroll 1
  for (int in_noise = 0; in_noise < 2 && ruling == GOES_ON; ++in_noise) {
    if (in_noise ? is_stuck || w.at.idle >= patience(w.rules) * MOST_IDLE : has_stepped)
      ruling = test(w, in_noise ? noisy_margins(w, fabs(w.at.f)) : strict_margins(w), in_noise && is_stuck);
  }
  return ruling;
}
