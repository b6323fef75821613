// Accepts or rejects a claimed status by the tests of cpu/check/verdicts.py. Every comparison fails on NaN.
#pragma once
#include "products.cuh"

// The least of y times a row's activity, within the row's bounds.
STEP double row_term(const Problem& problem, int v, double y) {
  return y == 0.0 ? 0.0 : y * (y > 0.0 ? problem.lower(v) : problem.upper(v));
}

// Whether the point is feasible and, if there are duals, complementary. Leaves the reduced costs in check.sum.
template <class Team>
STEP bool judge_point(const Checker<Team>& check, const Problem& problem, bool has_duals, double peak, double costs) {
  const Batch& batch = problem.batch;
  return !Team::any(check.m + check.n, [&](int v) {
    const double lower = problem.lower(v), upper = problem.upper(v), value = check.value(v);
    if (v >= check.n) {
      const double floor = FLOOR * fmin(peak, 1.0) * fmin(check.length(v), LONGEST);
      const double allowance = batch.feasibility_tol * (check.terms(v) + floor);
      const double activity = check.sum(v), above = activity - lower, below = upper - activity;
      problem.of_row(batch.row_activity, v - check.n) = activity;
      if (batch.wants_slack) problem.of_row(batch.slack, v - check.n) = below;
      const bool is_tight = (value > 0.0 ? above : value == 0.0 ? 0.0 : below) <= allowance;
      return !(above >= -allowance && below >= -allowance && is_finite(allowance) && is_tight);
    }
    const double reduced = problem.cost(v) - check.sum(v);
    const bool is_held = value == (reduced > 0.0 ? lower : upper);
    const double allowance = batch.optimality_tol * (check.terms(v) + fabs(problem.cost(v)) + FLOOR * fmin(costs, 1.0));
    check.sum(v) = is_held ? reduced : 0.0;
    problem.of_column(batch.reduced_costs, v) = batch.sense * check.sum(v) + 0.0;
    const bool is_tight = (is_held || fabs(reduced) <= allowance) && is_finite(allowance);
    return !(value >= lower && value <= upper && (is_tight || !has_duals));
  });
}

// The objective must also meet the dual one, and not hang on huge duals.
template <class Team>
STEP bool judge_objective(const Checker<Team>& check, const Problem& problem, double reach) {
  const Batch& batch = problem.batch;
  const int m = check.m, n = check.n;
  auto dual_term = [&](int v) { return v < n ? check.sum(v) * check.value(v) : row_term(problem, v, check.value(v)); };
  const double fun = Team::sum(n, [&](int j) { return problem.cost(j) * check.value(j); });
  const double gap = fabs(fun - Team::sum(m + n, dual_term));
  const double terms = Team::sum(m + n, [&](int v) { return fabs(dual_term(v)); });
  const double exposure = Team::sum(m, [&](int i) { return fabs(check.value(n + i)) * check.terms(n + i); });
  const double tolerance = GAP * fmax(batch.feasibility_tol, batch.optimality_tol);
  const double value = batch.sense * fun + problem.offset();
  if (Team::rank() == 0) batch.fun[problem.k] = value;
  return gap <= tolerance * terms + fmin(FLOOR * tolerance * (exposure + reach), GAP_FLOOR) &&
         exposure <= AMPLIFICATION * (1.0 + reach) && is_finite(value);
}

template <class Team>
STEP bool proves_infeasible(const Checker<Team>& check, const Problem& problem) {
  return 0.0 < Team::sum(check.m + check.n, [&](int v) {
    if (v >= check.n) {
      const double term = row_term(problem, v, check.value(v));
      return term - CERTIFICATE * fabs(term);
    }
    const double slope = check.sum(v), allowance = CERTIFICATE * check.terms(v);
    if (fabs(slope) <= allowance && is_finite(allowance)) return 0.0;
    const double bound = slope > 0.0 ? problem.upper(v) : problem.lower(v);
    return -slope * bound - allowance * fabs(bound);
  });
}

template <class Team>
STEP bool proves_unbounded(const Checker<Team>& check, const Problem& problem) {
  const bool is_blocked = Team::any(check.m + check.n, [&](int v) {
    const double move = v < check.n ? check.value(v) : check.sum(v);
    const double allowance = v < check.n ? 0.0 : CERTIFICATE * check.terms(v);
    const bool is_still = fabs(move) <= allowance && is_finite(allowance);
    return !is_still && is_finite(move > 0.0 ? problem.upper(v) : problem.lower(v));
  });
  return !is_blocked && 0.0 > Team::sum(check.n, [&](int j) {
    const double term = problem.cost(j) * check.value(j);
    return term + CERTIFICATE * fabs(term);
  });
}

template <class Team>
STEP int judge(const Checker<Team>& check, const Problem& problem, int claim) {
  const Batch& batch = problem.batch;
  const int m = check.m, n = check.n;
  const bool is_invalid = Team::any(m + n, [&](int v) {
    return !(problem.lower(v) < infinity() && problem.upper(v) > -infinity() && (v >= n || is_finite(problem.cost(v))));
  });
  if (is_invalid || !is_finite(problem.offset()) || !check.load_matrix(problem)) return INVALID;
  if (Team::any(m + n, [&](int v) { return problem.lower(v) > problem.upper(v); })) {
    Team::each(m, [&](int i) { problem.of_row(batch.farkas, i) = 0.0; });
    return INFEASIBLE;
  }
  if (claim == OPTIMAL || claim == UNBOUNDED) {
    const double peak = check.load_values(0, n, batch.x + problem.k * n, 1.0);
    const double costs = Team::sum(n, [&](int j) { return fabs(problem.cost(j)); });
    check.load_values(n, m, batch.row_duals + problem.k * m, claim == OPTIMAL ? batch.sense : 0.0);
    check.multiply();
    if (!judge_point(check, problem, claim == OPTIMAL, peak, costs)) return NUMERICAL;
    if (claim == OPTIMAL) return judge_objective(check, problem, costs * peak) ? OPTIMAL : NUMERICAL;
  }
  if (claim != INFEASIBLE && claim != UNBOUNDED) return claim;
  check.load_values(0, n, batch.ray + problem.k * n, claim == UNBOUNDED);
  check.load_values(n, m, batch.farkas + problem.k * m, claim == INFEASIBLE);
  check.multiply();
  return (claim == INFEASIBLE ? proves_infeasible(check, problem) : proves_unbounded(check, problem)) ? claim : NUMERICAL;
}

template <class Team>
STEP void check_answer(const Checker<Team>& check, const Problem& problem, int claim) {
  const Batch& batch = problem.batch;
  const int status = judge(check, problem, claim);
  Team::each(check.m + check.n, [&](int v) {
    const int i = v - check.n;
    if (v == 0) batch.status[problem.k] = status;
    if (status == OPTIMAL) return;
    if (v == 0) batch.fun[problem.k] = not_a_number();
    if (i < 0) problem.of_column(batch.x, v) = problem.of_column(batch.reduced_costs, v) = not_a_number();
    else problem.of_row(batch.row_activity, i) = problem.of_row(batch.row_duals, i) = not_a_number();
    if (i >= 0 && batch.wants_slack) problem.of_row(batch.slack, i) = not_a_number();
  });
}
