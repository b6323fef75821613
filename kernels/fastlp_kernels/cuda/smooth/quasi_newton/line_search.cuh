// A line search for the strong Wolfe conditions, one trial at a time, as in cpu/descent/line_search.py.
#pragma once
#include "state.cuh"

enum Verdict { TRY_AGAIN, ACCEPT, GIVE_UP };

STEP void begin_search(Progress& at, int method, double slope) {
  at.step = method == FRCG && at.age > 0 && !at.suspect ? at.step * at.slope / slope : 1.0;
  at.slope = at.low_slope = slope;
  at.low = at.trials = 0;
  at.low_f = at.f;
  at.high = infinity();
}

// Where the cubic through both ends is least, kept inside the bracket.
STEP double interpolate(const Progress& at) {
  const double width = at.high - at.low, near = at.low_slope * width, far = at.high_slope * width;
  const double bend = near + far - 3.0 * (at.high_f - at.low_f), root = sqrt(bend * bend - near * far);
  const double share = (root + bend - near) / (2.0 * root + far - near);
  return at.low + width * (share > 0.0 && share < 1.0 ? fmin(fmax(share, 0.02), 0.9) : 0.25);
}

// On TRY_AGAIN, at.step is the next to try.
STEP Verdict judge_trial(Progress& at, int method, double f, double slope) {
  const double step = at.step, noise = FLAT * fabs(at.f), last = at.low, last_slope = at.low_slope;
  const bool has_fallen = is_finite(fabs(f) + fabs(slope)) &&
                          (f <= at.f + DECREASE * step * at.slope || (f <= at.f + noise && slope < -0.9 * at.slope));
  if (at.trials > MOST_TRIALS) return has_fallen ? ACCEPT : GIVE_UP;
  if (has_fallen && fabs(slope) <= -(method == BFGS ? LOOSE_CURVATURE : TIGHT_CURVATURE) * at.slope) return ACCEPT;

  if (!has_fallen || f > at.low_f + noise) {
    at.high = step, at.high_f = f, at.high_slope = slope;
  } else {
    if ((slope >= 0.0) == (at.high > step)) at.high = at.low, at.high_f = at.low_f, at.high_slope = at.low_slope;
    at.low = step, at.low_f = f, at.low_slope = slope;
  }
  if (at.high == infinity()) {
    const double secant = step + (step - last) * slope / (last_slope - slope);
    at.step = secant > step ? fmin(fmax(secant, 1.5 * step), 10.0 * step) : 10.0 * step;
    if (at.step > 0.0 && is_finite(at.step)) return TRY_AGAIN;
  } else {
    at.step = interpolate(at);
    if (++at.trials < MOST_TRIALS && fabs(at.high - at.low) > 1e-12 * at.low) return TRY_AGAIN;
  }
  // No step meets both conditions. Settle for the best one, if that fell at all.
  at.step = at.low;
  at.trials = MOST_TRIALS + 1;
  return at.low_f < at.f ? TRY_AGAIN : GIVE_UP;
}
