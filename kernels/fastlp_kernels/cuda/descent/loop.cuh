// The descent loop, turned inside out: it is called once for each new point.
#pragma once
#include "directions.cuh"
#include "line_search.cuh"

template <class Team>
STEP void move_to_trial(Descent<Team>& w, double f) {
  Team::each(w.d, [&](int i) {
    w.change()[i] = w.trial_gradient()[i] - w.gradient()[i];
    w.gradient()[i] = w.trial_gradient()[i];
    w.x[i] = w.trial()[i];
  });
  w.at.f = f;
  w.at.norm = w.norm(w.gradient());
}

template <class Team>
STEP void take_step(Descent<Team>& w, double f, bool is_quadratic) {
  const double old_norm = w.at.norm;
  move_to_trial(w, f);
  next_direction(w, old_norm, is_quadratic);
  ++w.at.nit;
}

template <class Team>
STEP bool is_finite(const Descent<Team>& w) {
  return is_finite(fabs(w.at.f) + w.at.norm + w.norm(w.x));
}

template <class Team>
STEP int stopping_status(const Descent<Team>& w) {
  return w.at.norm <= w.rules.gtol ? OPTIMAL : w.at.nit >= w.rules.maxiter ? LIMIT : RUNNING;
}

template <class Team>
STEP void place_trial(const Descent<Team>& w) {
  Team::each(w.d, [&](int i) { w.trial()[i] = w.x[i] + w.at.step * w.direction()[i]; });
}

// Steepest descent, with a first step of length 1 at most.
template <class Team>
STEP void restart(Descent<Team>& w) {
  reset_direction(w, fmin(1.0, 1.0 / w.at.norm));
}

// Takes f and the gradient at w.trial. Returns RUNNING, with the next point in w.trial, or the final status.
template <class Team>
STEP int advance(Descent<Team>& w, double f) {
  if (++w.at.nfev == 1) {
    move_to_trial(w, f);
    if (!is_finite(w)) return INVALID;
    restart(w);
  } else if (f < BOTTOM && w.at.f > BOTTOM) {
    move_to_trial(w, f);
    return UNBOUNDED;
  } else {
    const Verdict verdict = judge_trial(w.at, w.rules.method, f, w.dot(w.trial_gradient(), w.direction()));
    if (verdict == TRY_AGAIN) return place_trial(w), RUNNING;
    if (verdict == ACCEPT) take_step(w, f, false);
    else if (w.at.age == 0) return NUMERICAL;
    else restart(w);
  }
  const int status = stopping_status(w);
  if (status == RUNNING) {
    const double slope = w.dot(w.gradient(), w.direction());
    if (!(slope < 0.0 && is_finite(slope))) restart(w);
    begin_search(w.at, w.rules.method, w.dot(w.gradient(), w.direction()));
    place_trial(w);
  }
  return is_finite(w) ? status : NUMERICAL;
}
