// Accepts or rejects a claimed status by the tests of cpu/check/verdicts.py. Every comparison fails on NaN.
#pragma once
#include "products.cuh"

// The least of y times a row's activity, within the row's bounds.
STEP double row_term(const Problem& problem, int v, double y) {
  return y == 0.0 ? 0.0 : y * (y > 0.0 ? problem.lower(v) : problem.upper(v));
}

// Whether the point is clean and, if there are duals, complementary. Leaves the reduced costs in check.sum.
template <class Team>
STEP bool judge_point(const Checker<Team>& check, const Problem& problem, bool has_duals, double peak) {
  const Batch& batch = problem.batch;
  const int n = check.n;
  const double leverage = Team::largest(check.m, [&](int i) { return fmin(check.terms(n + i), check.length(n + i)); });
  return !Team::any(check.m + n, [&](int v) {
    const double lower = problem.lower(v), upper = problem.upper(v), value = check.value(v);
    if (v >= n) {
      const double size = check.terms(v) + FLOOR * fmin(peak, 1.0) * fmin(check.length(v), LONGEST);
      const double rate = fmin(value == 0.0 ? CLEAN : CLEAN_PRICED, CLEAN_MOST / leverage);
      const double allowance = fmin(rate * size, CLEAN_MOST), margin = allowance - EPSILON * check.terms(v);
      const double activity = check.sum(v), above = activity - lower, below = upper - activity;
      problem.of_row(batch.row_activity, v - n) = activity;
      if (batch.wants_slack) problem.of_row(batch.slack, v - n) = below;
      const bool is_tight = (value > 0.0 ? above : value == 0.0 ? 0.0 : below) <= allowance;
      return !(above >= -margin && below >= -margin && is_finite(size) && is_tight);
    }
    const double reduced = problem.cost(v) - check.sum(v), terms = check.terms(v) + fabs(problem.cost(v));
    const double rate = value == lower || value == upper ? CLEAN : CLEAN_PRICED;
    const double margin = fmin(rate * terms, CLEAN_MOST) - EPSILON * terms;
    const double wrong = fmax(value < upper ? -reduced : -infinity(), value > lower ? reduced : -infinity());
    check.sum(v) = wrong < 0.0 ? reduced : 0.0;
    problem.of_column(batch.reduced_costs, v) = batch.sense * check.sum(v) + 0.0;
    const bool is_tight = wrong <= margin && is_finite(terms);
    return !(value >= lower && value <= upper && (is_tight || !has_duals));
  });
}

// The objective must also meet the dual one, with the rounding of both counted against it.
template <class Team>
STEP bool judge_objective(const Checker<Team>& check, const Problem& problem, double peak) {
  const Batch& batch = problem.batch;
  const int m = check.m, n = check.n;
  const double reach = peak * Team::sum(n, [&](int j) { return fabs(problem.cost(j)); });
  const double fun = Team::sum(n, [&](int j) { return problem.cost(j) * check.value(j); });
  const double bound = Team::sum(m + n, [&](int v) {
    return v < n ? check.sum(v) * check.value(v) : row_term(problem, v, check.value(v));
  });
  const double exposure = Team::sum(m + n, [&](int v) {
    return fabs(check.value(v) * (v < n ? problem.cost(v) : check.terms(v)));
  });
  const double value = batch.sense * fun + problem.offset();
  if (Team::rank() == 0) batch.fun[problem.k] = value;
  return fabs(fun - bound) + EPSILON * exposure <= GAP * (fabs(fun) + fmin(reach, 1.0)) && is_finite(value);
}

// The bound that a column takes in a proof of infeasibility.
template <class Team>
STEP double worst_bound(const Checker<Team>& check, const Problem& problem, int j) {
  const double slope = check.sum(j), allowance = CLEAN * check.terms(j);
  const double bound = slope > 0.0 ? problem.upper(j) : problem.lower(j);
  return fabs(slope) <= allowance && is_finite(allowance) && !(fabs(bound) < HUGE_BOUND) ? 0.0 : bound;
}

template <class Team>
STEP bool proves_infeasible(const Checker<Team>& check, const Problem& problem) {
  const Batch& batch = problem.batch;
  const int m = check.m, n = check.n;
  const double gap = Team::sum(m + n, [&](int v) {
    return v < n ? -check.sum(v) * worst_bound(check, problem, v) : row_term(problem, v, check.value(v));
  });
  const double size = Team::sum(m + n, [&](int v) {
    return fabs(v < n ? check.terms(v) * worst_bound(check, problem, v) : row_term(problem, v, check.value(v)));
  });
  const double weight = Team::sum(m, [&](int i) { return fabs(check.value(n + i)); });
  if (Team::rank() == 0) batch.shortfall[problem.k] = gap / weight;
  return gap > batch.feasibility_tol * weight + batch.conflict_doubt * size;
}

template <class Team>
STEP bool proves_unbounded(const Checker<Team>& check, const Problem& problem) {
  const bool is_blocked = Team::any(check.m + check.n, [&](int v) {
    const double move = v < check.n ? check.value(v) : check.sum(v);
    const double allowance = v < check.n ? 0.0 : CLEAN * check.terms(v);
    const bool is_still = fabs(move) <= allowance && is_finite(allowance);
    return !is_still && is_finite(move > 0.0 ? problem.upper(v) : problem.lower(v));
  });
  return !is_blocked && 0.0 > Team::sum(check.n, [&](int j) {
    const double term = problem.cost(j) * check.value(j);
    return term + problem.batch.ray_doubt * fabs(term);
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
  const double overlap = Team::largest(m + n, [&](int v) { return fmax(problem.lower(v) - problem.upper(v), 0.0); });
  if (overlap > 0.0) {
    if (Team::rank() == 0) batch.shortfall[problem.k] = overlap;
    Team::each(m, [&](int i) { problem.of_row(batch.farkas, i) = 0.0; });
    return INFEASIBLE;
  }
  if (claim == OPTIMAL || claim == UNBOUNDED) {
    const double peak = check.load_values(0, n, batch.x + problem.k * n, 1.0);
    check.load_values(n, m, batch.row_duals + problem.k * m, claim == OPTIMAL ? batch.sense : 0.0);
    check.multiply();
    if (!judge_point(check, problem, claim == OPTIMAL, peak)) return NUMERICAL;
    if (claim == OPTIMAL) return judge_objective(check, problem, peak) ? OPTIMAL : NUMERICAL;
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
