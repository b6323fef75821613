// The descent loop, by reverse communication. cpu/smooth/quasi_newton/loop.py describes its phases.
#pragma once
#include "scaling_probe.cuh"
#include "line_search.cuh"
#include "stopping.cuh"
#include "coordinate_probe.cuh"

template <class Team>
STEP void measure_trial(const Descent<Team>& w) {
  Team::each(w.d, [&](int i) {
    w.s()[i] = w.trial()[i] - w.x[i];
    w.y()[i] = w.trial_gradient()[i] - w.gradient()[i];
  });
}

template <class Team>
STEP void move_to_trial(Descent<Team>& w, double f) {
  Team::each(w.d, [&](int i) {
    w.gradient()[i] = w.trial_gradient()[i];
    w.x[i] = w.trial()[i];
  });
  w.state.f = f;
}

template <class Team>
STEP bool is_finite(const Descent<Team>& w) {
  return is_finite(w.state.f) && !Team::any(w.d, [&](int i) { return !is_finite(w.x[i]) || !is_finite(w.gradient()[i]); });
}

template <class Team>
STEP void place_trial(const Descent<Team>& w) {
  Team::each(w.d, [&](int i) { w.trial()[i] = w.x[i] + w.state.step * w.direction()[i]; });
}

template <class Team>
STEP void begin_searches(Descent<Team>& w) {
  const double slope = w.dot(w.gradient(), w.direction());
  if (!(slope < 0.0 && is_finite(slope))) restart(w);
  begin_search(w.state, w.settings.method, w.dot(w.gradient(), w.direction()));
}

// The first two phases. Returns whether the problem is ready for a first step. If not, a scaling probe comes next.
template <class Team>
STEP bool initialise(Descent<Team>& w, double f) {
  forget_curvature(w.state);
  if (w.state.phase == SCALING_PROBE) {
    finish_scaling_probe(w);
  } else {
    move_to_trial(w, f);
    choose_scales(w, true);
  }
  if (is_finite(w) && start_scaling_probe(w)) return false;
  end_scaling_probes(w);
  w.state.phase = TRIAL_STEP;
  w.state.start_nfev = w.state.nfev;
  return true;
}

// Tests the trial point, and moves there if it is accepted. Returns a final status, or RUNNING.
template <class Team>
STEP int take_step(Descent<Team>& w, double f, bool& has_new_direction) {
  Scalars& state = w.state;
  const bool is_first = state.nfev == state.start_nfev;
  if (is_first && !is_finite(w)) return INVALID;
  if (!is_first && f < UNBOUNDED_BELOW && state.f > UNBOUNDED_BELOW) return move_to_trial(w, f), UNBOUNDED;
  Verdict verdict = TRY_AGAIN;
  if (!is_first) {
    measure_trial(w);
    verdict = test_trial(w, f);
    observe_curvature(w, verdict == ACCEPT);
  }

  const double old_f = state.f, old_norm = state.norm;
  if (verdict == ACCEPT) move_to_trial(w, f);
  if (is_first || verdict == ACCEPT) state.norm = w.scaled_norm(w.gradient());
  observe_progress(w, old_f, !is_first);
  const bool is_stuck = verdict == GIVE_UP && state.age == 0;
  if (verdict == ACCEPT) next_direction(w, old_norm, false);
  else if (is_first || (verdict == GIVE_UP && !is_stuck)) restart(w);

  const Convergence convergence = has_converged(w, verdict == ACCEPT, is_stuck);
  if (convergence == CONVERGED) return is_finite(w) ? OPTIMAL : NUMERICAL;
  if (is_stuck && convergence != FALSE_CONVERGENCE) return NUMERICAL;
  if (state.nit >= w.settings.maxiter) return LIMIT;
  has_new_direction = is_first || verdict != TRY_AGAIN || convergence == FALSE_CONVERGENCE;
  if (verdict == ACCEPT && state.nit == 1 && needs_new_scales(w)) {
    has_new_direction = false;
    state.step = 0.0;
  }
  return RUNNING;
}

// Takes f and the gradient at w.trial. Returns RUNNING, with the next point in w.trial, or the final status.
template <class Team>
STEP int advance(Descent<Team>& w, double f) {
  if (++w.state.nfev == 1 && is_finite(f) && move_off_singularity(w)) return RUNNING;
  if (w.state.phase <= SCALING_PROBE && !initialise(w, f)) return place_trial(w), RUNNING;
  bool has_new_direction = true;
  const bool is_confirmed = w.state.phase == COORDINATE_PROBE && finish_coordinate_probe(w, f);
  const int status = is_confirmed ? OPTIMAL : take_step(w, f, has_new_direction);
  if (w.state.false_convergences > MAX_FALSE_CONVERGENCES) return NUMERICAL;
  if (status != RUNNING && !(status == OPTIMAL && start_coordinate_probe(w))) return status;
  if (has_new_direction) begin_searches(w);
  place_trial(w);
  return RUNNING;
}
