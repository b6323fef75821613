// The descent loop, turned inside out: it is called once for each new point.
#pragma once
#include "scaling_probe.cuh"
#include "line_search.cuh"
#include "stopping.cuh"
#include "coordinate_probe.cuh"

template <class Team>
STEP void measure_trial(const Descent<Team>& w) {
  Team::each(w.d, [&](int i) {
    w.shift()[i] = w.trial()[i] - w.x[i];
    w.change()[i] = w.trial_gradient()[i] - w.gradient()[i];
  });
}

template <class Team>
STEP void move_to_trial(Descent<Team>& w, double f) {
  Team::each(w.d, [&](int i) {
    w.gradient()[i] = w.trial_gradient()[i];
    w.x[i] = w.trial()[i];
  });
  w.at.f = f;
}

template <class Team>
STEP bool is_finite(const Descent<Team>& w) {
  return is_finite(w.at.f) && !Team::any(w.d, [&](int i) { return !is_finite(w.x[i]) || !is_finite(w.gradient()[i]); });
}

template <class Team>
STEP void place_trial(const Descent<Team>& w) {
  Team::each(w.d, [&](int i) { w.trial()[i] = w.x[i] + w.at.step * w.direction()[i]; });
}

template <class Team>
STEP void begin_searches(Descent<Team>& w) {
  const double slope = w.dot(w.gradient(), w.direction());
  if (!(slope < 0.0 && is_finite(slope))) restart(w);
  begin_search(w.at, w.rules.method, w.dot(w.gradient(), w.direction()));
}

// Returns whether the descent can begin. If not, a variable is to be tested first.
template <class Team>
STEP bool take_start(Descent<Team>& w, double f) {
  forget_steps(w.at);
  if (w.at.suspect) judge_faint(w);
  else move_to_trial(w, f), choose_scales(w, true);
  if (is_finite(w) && aim_at_faint(w)) return false;
  return end_tests(w), true;
}

// A trial of the descent proper. Returns RUNNING, with at.step the next to try, or a status.
template <class Team>
STEP int take_trial(Descent<Team>& w, double f, bool& turns) {
  Progress& at = w.at;
  const bool is_first = !at.begun;
  if (is_first && !is_finite(w)) return INVALID;
  if (is_first) at.begun = at.nfev;
  if (!is_first && f < BOTTOM && at.f > BOTTOM) return move_to_trial(w, f), UNBOUNDED;
  Verdict verdict = TRY_AGAIN;
  if (!is_first) {
    measure_trial(w);
    verdict = judge_trial(at, w.rules.method, f, w.dot(w.trial_gradient(), w.direction()));
    observe_curvature(w, verdict == ACCEPT);
  }

  const double old_f = at.f, old_norm = at.norm;
  if (verdict == ACCEPT) move_to_trial(w, f);
  if (is_first || verdict == ACCEPT) at.norm = w.scaled_norm(w.gradient());
  observe_progress(w, old_f, !is_first);
  const bool is_stuck = verdict == GIVE_UP && at.age == 0;
  if (verdict == ACCEPT) next_direction(w, old_norm, false);
  else if (is_first || (verdict == GIVE_UP && !is_stuck)) restart(w);

  const Ruling ruling = has_converged(w, verdict == ACCEPT, is_stuck);
  if (ruling == IS_DONE) return is_finite(w) ? OPTIMAL : NUMERICAL;
  if (is_stuck && ruling != IS_BELIED) return NUMERICAL;
  if (at.nit >= w.rules.maxiter) return LIMIT;
  turns = is_first || verdict != TRY_AGAIN || ruling == IS_BELIED;
  if (verdict == ACCEPT && at.nit == 1 && begin_again(w)) turns = false, at.step = 0.0;
  return RUNNING;
}

// Takes f and the gradient at w.trial. Returns RUNNING, with the next point in w.trial, or the final status.
template <class Team>
STEP int advance(Descent<Team>& w, double f) {
  if (++w.at.nfev == 1 && is_finite(f) && nudge(w)) return RUNNING;
  if (!w.at.begun && !take_start(w, f)) return place_trial(w), RUNNING;
  bool turns = true;  // to a new direction
  const int status = w.at.suspect && judge_suspect(w, f) ? OPTIMAL : take_trial(w, f, turns);
  if (w.at.doubts > MOST_DOUBTS) return NUMERICAL;
  if (status != RUNNING && !(status == OPTIMAL && aim_at_suspect(w))) return status;
  if (turns) begin_searches(w);
  place_trial(w);
  return RUNNING;
}
