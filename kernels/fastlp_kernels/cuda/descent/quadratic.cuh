// Quadratics x'Ax + b.x + c, whose Hessian is S = A + A'. The line minimum is a formula, and needs no search.
#pragma once
#include "loop.cuh"

template <class Team>
struct Quadratic {
  typename Team::Array S;
  const double *A, *b;
  double c;
};

// Both passes read A in order.
template <class Team>
STEP void load_matrix(const Descent<Team>& w, const Quadratic<Team>& q) {
  Team::each(w.d * w.d, [&](int i) { q.S[i] = q.A[i]; });
  Team::each(w.d, w.d, [&](int i, int j) { q.S[j * w.d + i] += q.A[i * w.d + j]; });
}

// f and the gradient at x, from the data.
template <class Team>
STEP void evaluate(Descent<Team>& w, const Quadratic<Team>& q) {
  w.multiply(w.gradient(), q.S, w.x, 1.0);
  w.at.f = q.c + Team::sum(w.d, [&](int i) { return w.x[i] * (0.5 * w.gradient()[i] + q.b[i]); });
  Team::each(w.d, [&](int i) { w.gradient()[i] += q.b[i]; });
  w.at.norm = w.norm(w.gradient());
  ++w.at.nfev;
}

template <class Team>
STEP void aim(Descent<Team>& w) {
  if (w.rules.method == FRCG) reset_direction(w, 1.0);
  else w.multiply(w.direction(), w.H(), w.gradient(), -1.0);
}

// Whether S has a Cholesky factor, once its diagonal is raised by what rounding may have cost it. Uses S up.
template <class Team>
STEP bool is_convex(const Descent<Team>& w, const Quadratic<Team>& q) {
  const int d = w.d;
  const double peak = fmax(Team::largest(d, [&](int i) { return fabs(q.S[i * d + i]); }), 1e-290);
  Team::each(d, [&](int i) { q.S[i * d + i] += d * NO_CURVATURE * (fabs(q.S[i * d + i]) + 0.01 * peak); });
#pragma unroll 1
  for (int k = 0; k < d; ++k) {
    const auto row = q.S + (k * d + k);
    if (!(row[0] > 0.0)) return false;
    Team::each(d - k, d - k, [&](int i, int j) {
      if (i > 0 && j >= i) row[i * d + j] -= row[i] / row[0] * row[j];
    });
  }
  return true;
}

enum { FLAT_DIRECTION = -2 };  // a status that convexity will decide

template <class Team>
STEP int step(Descent<Team>& w, const Quadratic<Team>& q) {
  const auto direction = w.direction();
  w.multiply(w.change(), q.S, direction, 1.0);
  const double curvature = w.dot(direction, w.change());
  const double size = Team::sum(w.d, [&](int i) { return direction[i] * direction[i] * fabs(q.S[i * w.d + i]); });
  if (!(curvature > NO_CURVATURE * size)) {
    if (!is_finite(curvature + size)) return NUMERICAL;
    Team::each(w.d, [&](int i) { w.image()[i] = q.b[i]; });
    const bool is_downhill = fabs(w.dot(w.image(), direction)) > DOWNHILL * w.norm(w.image()) * w.norm(direction);
    return is_downhill ? UNBOUNDED : FLAT_DIRECTION;
  }
  w.at.step = w.rules.step_size ? w.rules.step_size : -w.dot(w.gradient(), direction) / curvature;
  place_trial(w);
  Team::each(w.d, [&](int i) { w.trial_gradient()[i] = w.gradient()[i] + w.at.step * w.change()[i]; });
  ++w.at.nfev;
  take_step(w, 0.0, true);
  return stopping_status(w);
}

// The gradient is carried along by updates, which drift. Only a recomputed one can give success.
template <class Team>
STEP int minimise(Descent<Team>& w, const Quadratic<Team>& q, const double* x0, const double* inverse) {
  load_matrix(w, q);
  Team::each(w.d, [&](int i) { w.x[i] = x0[i]; });
  evaluate(w, q);
  reset_direction(w, 1.0);
  if (inverse) Team::each(w.d * w.d, [&](int i) { w.H()[i] = inverse[i]; });
  aim(w);
  if (!is_finite(w) || !is_finite(w.norm(w.direction()))) return INVALID;
  int status = stopping_status(w);
#pragma unroll 1
  for (int doubts = 1; status == RUNNING; ++doubts) {
    while (status == RUNNING) status = step(w, q);
    evaluate(w, q);
    if (status != OPTIMAL || w.at.norm <= w.rules.gtol) break;
    status = doubts < MOST_DOUBTS ? stopping_status(w) : NUMERICAL;
    aim(w);
  }
  if (status != OPTIMAL && status != FLAT_DIRECTION) return status;
  return !is_convex(w, q) ? UNBOUNDED : status == OPTIMAL ? OPTIMAL : NUMERICAL;
}
