// One attempt at a problem: load, start, and alternate the two methods. Further attempts are left to the CPU.
#pragma once
#include "loading.cuh"
#include "loop.cuh"
#include "../basis/scaling.cuh"
#include "start.cuh"

struct Rules {
  const double* kept;  // the nominal problem's tableau, for KEPT_TABLEAU
  int start, scaling, maxiter, budget;
};

// If both sides are violated, the basic values are made feasible first: by a crash, or with shifted costs.
template <class Team>
STEP int optimise(Tableau<Team>& t, bool may_crash, int maxiter) {
#pragma unroll 1
  for (int count = 0; count < MAX_PHASES; ++count) {
    t.forget_addresses();
    if (is_violated<Team>(t.basic())) flip_violated(t);
    const bool is_dual = is_violated<Team>(t.basic()), can_improve = is_violated<Team>(t.nonbasic());
    if (!is_dual && !can_improve) return OPTIMAL;
    Phase phase = {is_dual, may_crash && count == 0 && is_dual && can_improve, count < PERTURBED_PHASES, false};
    if (is_dual && !phase.is_crash) phase.is_shifted = shift_violated<Team>(t.nonbasic());
    const int outcome = iterate(t, phase, maxiter);
    Team::sync();
    t.forget_addresses();
    if (phase.is_shifted && is_dual) compute_reduced_costs(t);
    if (phase.is_shifted && !is_dual) compute_basic_values(t);
    // A ray proves nothing until there is a feasible point.
    if (outcome != OPTIMAL && !(outcome == UNBOUNDED && is_violated<Team>(t.basic()))) return outcome;
  }
  return NUMERICAL;
}

// The tableau is built again from the original data whenever its accuracy is suspect.
template <class Team>
STEP int solve_problem(Tableau<Team>& t, const Problem& problem, const Rules& rules) {
  const bool is_resumed = rules.start == RESUMED;
  t.pivots = is_resumed ? t.saved(0) : 0;
  t.budget = rules.budget;
#pragma unroll 1
  for (bool is_first = true;; is_first = false) {
    t.forget_addresses();
    const bool is_kept = is_first && rules.start == KEPT_TABLEAU, is_cold = is_first && rules.start == COLD;
    const bool is_loaded = is_kept || (is_first && is_resumed);
    if (is_kept) {
      Team::each(t.kept_words(), [&](int i) { t.table[i] = rules.kept[i]; });
    } else if (!is_loaded) {
      load_matrix(t, problem);
      if (is_first) choose_scales(t, rules.scaling);
      apply_scales(t);
    }
    if (is_first) load_bounds_and_costs(t, problem);
    if (is_first && !is_loaded) choose_start(t, problem, rules.start);
    t.age = is_first && is_resumed ? t.saved(1) : is_kept;
    if (!is_kept && !is_cold && !rebuild(t)) return RUNNING;
    place_nonbasic(t, is_cold ? t.large_bound() : infinity());
    compute_basic_values(t);
    compute_reduced_costs(t);
    const bool is_crossed = Team::any(t.m + t.n, [&](int v) { return t.lower(v) > t.upper(v); });
    const int status = is_crossed ? NUMERICAL : optimise(t, is_cold, rules.maxiter);  // the check finds it infeasible
    t.forget_addresses();
    record_basis(t);
    if (status != STALE) return status;
  }
}
