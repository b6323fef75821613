// Accepts or rejects a candidate answer by the tests of verdicts.py and optimality.py in cpu/lp/check.
// Every comparison fails on NaN.
#pragma once
#include "degeneracy.cuh"

// The least of y times a row's activity, within the row's bounds.
STEP double row_term(const Problem& problem, int v, double y) {
  return y == 0.0 ? 0.0 : y * (y > 0.0 ? problem.lower(v) : problem.upper(v));
}

// Whether the point is feasible and, if there are duals, complementary. Leaves the reduced costs in check.sum.
template <class Team>
STEP bool check_point(const Checker<Team>& check, const Problem& problem, bool has_duals, double peak) {
  const Batch& batch = problem.batch;
  const int n = check.n;
  const double big_m = Team::largest(check.m, [&](int i) { return fmin(check.abs_sum(n + i), check.norm(n + i)); });
  return !Team::any(check.m + n, [&](int v) {
    const double lower = problem.lower(v), upper = problem.upper(v), value = check.value(v);
    if (v >= n) {
      const double size = check.abs_sum(v) + NORM_SHARE * fmin(peak, 1.0) * fmin(check.norm(v), MAX_NORM);
      const double rate = fmin(value == 0.0 ? STRICT_RTOL : STRICT_RTOL_PRICED, STRICT_ATOL / big_m);
      const double strict_tolerance = fmin(rate * size, STRICT_ATOL), margin = strict_tolerance - EPSILON * check.abs_sum(v);
      const double activity = check.sum(v), above = activity - lower, below = upper - activity;
      problem.of_row(batch.row_activity, v - n) = activity;
      if (batch.wants_slack) problem.of_row(batch.slack, v - n) = below;
      const bool is_complementary = (value > 0.0 ? above : value == 0.0 ? 0.0 : below) <= strict_tolerance;
      const double violation = -fmin(above, below);
      const bool is_active = violation >= -fmin(TIGHT * size, STRICT_ATOL);
      check.residual(v) = is_active ? fmax(violation, 0.0) + EPSILON * check.abs_sum(v) : -1.0;
      return !(above >= -margin && below >= -margin && is_finite(size) && is_complementary);
    }
    const double reduced = problem.cost(v) - check.sum(v), abs_sum = check.abs_sum(v) + fabs(problem.cost(v));
    const double rate = value == lower || value == upper ? STRICT_RTOL : STRICT_RTOL_PRICED;
    const double margin = fmin(rate * abs_sum, STRICT_ATOL) - EPSILON * abs_sum;
    const double wrong = fmax(value < upper ? -reduced : -infinity(), value > lower ? reduced : -infinity());
    const bool is_unpriced = fabs(reduced) <= fmin(TIGHT * abs_sum, STRICT_ATOL);
    check.residual(v) = is_unpriced ? fmax(wrong, 0.0) + EPSILON * abs_sum : -1.0;
    check.sum(v) = wrong < 0.0 ? reduced : 0.0;
    problem.of_column(batch.reduced_costs, v) = batch.sense * check.sum(v) + 0.0;
    const bool is_complementary = wrong <= margin && is_finite(abs_sum);
    return !(value >= lower && value <= upper && (is_complementary || !has_duals));
  });
}

// The duality gap, with a bound on the rounding of both objectives added to it.
template <class Team>
STEP bool check_objective(const Checker<Team>& check, const Problem& problem, double peak) {
  const Batch& batch = problem.batch;
  const int m = check.m, n = check.n;
  const double reach = peak * Team::sum(n, [&](int j) { return fabs(problem.cost(j)); });
  const double fun = Team::sum(n, [&](int j) { return problem.cost(j) * check.value(j); });
  const double bound = Team::sum(m + n, [&](int v) {
    return v < n ? check.sum(v) * check.value(v) : row_term(problem, v, check.value(v));
  });
  const double sensitivity = Team::sum(m + n, [&](int v) {
    return fabs(check.value(v) * (v < n ? problem.cost(v) : check.abs_sum(v)));
  });
  const double value = batch.sense * fun + problem.offset();
  if (Team::rank() == 0) batch.fun[problem.k] = value;
  const double size = fabs(fun) + fmin(reach, 1.0);
  return fabs(fun - bound) + EPSILON * sensitivity <= GAP * size && is_finite(value) && !is_sensitive(check, problem, size);
}

// The bound that a column takes in a proof of infeasibility.
template <class Team>
STEP double worst_bound(const Checker<Team>& check, const Problem& problem, int j) {
  const double rate = check.sum(j), strict_tolerance = STRICT_RTOL * check.abs_sum(j);
  const double bound = rate > 0.0 ? problem.upper(j) : problem.lower(j);
  return fabs(rate) <= strict_tolerance && is_finite(strict_tolerance) && !(fabs(bound) < HUGE_BOUND) ? 0.0 : bound;
}

template <class Team>
STEP bool proves_infeasible(const Checker<Team>& check, const Problem& problem) {
  const Batch& batch = problem.batch;
  const int m = check.m, n = check.n;
  const double gap = Team::sum(m + n, [&](int v) {
    return v < n ? -check.sum(v) * worst_bound(check, problem, v) : row_term(problem, v, check.value(v));
  });
  const double size = Team::sum(m + n, [&](int v) {
    return fabs(v < n ? check.abs_sum(v) * worst_bound(check, problem, v) : row_term(problem, v, check.value(v)));
  });
  const double weight = Team::sum(m, [&](int i) { return fabs(check.value(n + i)); });
  if (Team::rank() == 0) batch.min_violation[problem.k] = gap / weight;
  return gap > batch.feasibility_tol * weight + batch.farkas_margin * size;
}

template <class Team>
STEP bool proves_unbounded(const Checker<Team>& check, const Problem& problem) {
  const bool is_blocked = Team::any(check.m + check.n, [&](int v) {
    const double move = v < check.n ? check.value(v) : check.sum(v);
    const double strict_tolerance = v < check.n ? 0.0 : STRICT_RTOL * check.abs_sum(v);
    const bool is_zero = fabs(move) <= strict_tolerance && is_finite(strict_tolerance);
    return !is_zero && is_finite(move > 0.0 ? problem.upper(v) : problem.lower(v));
  });
  return !is_blocked && 0.0 > Team::sum(check.n, [&](int j) {
    const double term = problem.cost(j) * check.value(j);
    return term + problem.batch.ray_margin * fabs(term);
  });
}

template <class Team>
STEP int judge(const Checker<Team>& check, const Problem& problem, int candidate) {
  const Batch& batch = problem.batch;
  const int m = check.m, n = check.n;
  const bool is_invalid = Team::any(m + n, [&](int v) {
    return !(problem.lower(v) < infinity() && problem.upper(v) > -infinity() && (v >= n || is_finite(problem.cost(v))));
  });
  if (is_invalid || !is_finite(problem.offset()) || !check.load_matrix(problem)) return INVALID;
  const double overlap = Team::largest(m + n, [&](int v) { return fmax(problem.lower(v) - problem.upper(v), 0.0); });
  if (overlap > 0.0) {
    if (overlap <= MAX_OVERLAP) return NUMERICAL;  // it may be only rounding, which the CPU sees to
    if (Team::rank() == 0) batch.min_violation[problem.k] = overlap;
    Team::each(m, [&](int i) { problem.of_row(batch.farkas, i) = 0.0; });
    return INFEASIBLE;
  }
  if (candidate == OPTIMAL || candidate == UNBOUNDED) {
    const double peak = check.load_values(0, n, batch.x + problem.k * n, 1.0);
    check.load_values(n, m, batch.row_duals + problem.k * m, candidate == OPTIMAL ? batch.sense : 0.0);
    check.multiply();
    if (!check_point(check, problem, candidate == OPTIMAL, peak)) return NUMERICAL;
    if (candidate == OPTIMAL) return check_objective(check, problem, peak) ? OPTIMAL : NUMERICAL;
  }
  if (candidate != INFEASIBLE && candidate != UNBOUNDED) return candidate;
  check.load_values(0, n, batch.ray + problem.k * n, candidate == UNBOUNDED);
  check.load_values(n, m, batch.farkas + problem.k * m, candidate == INFEASIBLE);
  check.multiply();
  return (candidate == INFEASIBLE ? proves_infeasible(check, problem) : proves_unbounded(check, problem)) ? candidate : NUMERICAL;
}

template <class Team>
STEP void check_answer(const Checker<Team>& check, const Problem& problem, int candidate) {
  const Batch& batch = problem.batch;
  const int status = judge(check, problem, candidate);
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
