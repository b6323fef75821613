// A line search for the strong Wolfe conditions, one trial at a time, as in cpu/smooth/quasi_newton/line_search.py.
#pragma once
#include "stopping.cuh"

enum Verdict { TRY_AGAIN, ACCEPT, GIVE_UP };

STEP void begin_search(Scalars& state, int method, double slope) {
  state.step = method == FRCG && state.age > 0 && state.phase == TRIAL_STEP ? state.step * state.slope / slope : 1.0;
  state.slope = state.low_slope = slope;
  state.low = state.trials = 0;
  state.low_f = state.f;
  state.high = infinity();
}

// The minimiser of the cubic Hermite interpolant, safeguarded to lie inside the bracket.
STEP double interpolate(const Scalars& state) {
  const double width = state.high - state.low, near = state.low_slope * width, far = state.high_slope * width;
  const double bend = near + far - 3.0 * (state.high_f - state.low_f), root = sqrt(bend * bend - near * far);
  const double share = (root + bend - near) / (2.0 * root + far - near);
  return state.low + width * (share > 0.0 && share < 1.0 ? fmin(fmax(share, 0.02), 0.9) : 0.25);
}

// On TRY_AGAIN, state.step is the next to try.
template <class Team>
STEP Verdict test_trial(Descent<Team>& w, double f) {
  Scalars& state = w.state;
  const double slope = w.dot(w.trial_gradient(), w.direction());
  const double step = state.step, noise = F_NOISE * fabs(state.f), last = state.low, last_slope = state.low_slope;
  const bool has_decreased = is_finite(fabs(f) + fabs(slope)) &&
                          (f <= state.f + ARMIJO * step * state.slope || (f <= state.f + noise && slope < -0.9 * state.slope));
  if (state.trials > MAX_TRIALS) return has_decreased ? ACCEPT : GIVE_UP;
  if (has_decreased && fabs(slope) <= -(w.settings.method == BFGS ? LOOSE_CURVATURE : TIGHT_CURVATURE) * state.slope) return ACCEPT;

  if (!has_decreased || f > state.low_f + noise) {
    state.high = step, state.high_f = f, state.high_slope = slope;
  } else {
    if ((slope >= 0.0) == (state.high > step)) state.high = state.low, state.high_f = state.low_f, state.high_slope = state.low_slope;
    state.low = step, state.low_f = f, state.low_slope = slope;
  }
  if (state.high == infinity()) {
    const double secant = step + (step - last) * slope / (last_slope - slope);
    state.step = secant > step ? fmin(fmax(secant, 1.5 * step), 10.0 * step) : 10.0 * step;
    if (state.step > 0.0 && is_finite(state.step)) return TRY_AGAIN;
  } else {
    state.step = interpolate(state);
    const bool is_in_noise = has_stalled(w) && fabs(state.high_f - state.low_f) <= noise;
    const bool has_width = fabs(state.high - state.low) > 1e-12 * state.low;
    if (++state.trials < MAX_TRIALS && has_width && !is_in_noise) return TRY_AGAIN;
  }
  // No step meets both conditions. Settle for the best one so far, if it decreased f at all.
  state.step = state.low;
  state.trials = MAX_TRIALS + 1;
  return state.low_f < state.f ? TRY_AGAIN : GIVE_UP;
}
