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
  w.at.norm = w.scaled_norm(w.gradient());
  ++w.at.nfev;
}

// Those of the diagonal, unless it is near to 1 or the step is fixed. `curvature` gets its inverse.
template <class Team>
STEP void choose_scales(const Descent<Team>& w, const Quadratic<Team>& q) {
  auto size = [&](int i) { return fabs(q.S[i * w.d + i]); };
  const double peak = Team::largest(w.d, size);
  const bool is_odd = Team::any(w.d, [&](int i) {
    return size(i) > PLAIN_UNITS || (size(i) > 0.0 && size(i) * PLAIN_UNITS < 1.0);
  });
  Team::each(w.d, [&](int i) {
    w.curvature()[i] = 1.0 / (size(i) > 0.0 ? size(i) : peak > 0.0 ? peak : 1.0);
    w.scale()[i] = is_odd && !w.rules.step_size ? sqrt(w.curvature()[i]) : 1.0;
  });
}

// Without gtol, the gradient must be a tiny share of its terms, in the units that make the diagonal 1.
template <class Team>
STEP int stopping_status(const Descent<Team>& w, const Quadratic<Team>& q) {
  const int otherwise = w.at.nit >= w.rules.maxiter ? LIMIT : RUNNING;
  if (w.rules.gtol >= 0.0) return w.norm(w.gradient()) <= w.rules.gtol ? OPTIMAL : otherwise;
  const double left = Team::sum(w.d, [&](int i) { return w.gradient()[i] * w.gradient()[i] * w.curvature()[i]; });
  const double terms = Team::sum(w.d, [&](int i) {
    const double size = fabs(w.x[i]) + LEAST_SIZE * fabs(w.start()[i]);
    return fabs(q.S[i * w.d + i]) * size * size;
  });
  return left <= w.rules.tol * w.rules.tol * terms && is_finite(left) ? OPTIMAL : otherwise;
}

// Whether S has a Cholesky factor, once its diagonal is raised by what rounding may have cost it. Uses S up.
template <class Team>
STEP bool is_convex(const Descent<Team>& w, const Quadratic<Team>& q) {
  const int d = w.d;
  const double peak = fmax(Team::largest(d, [&](int i) { return fabs(q.S[i * d + i]); }), 1e-290);
  Team::each(d, [&](int i) { q.S[i * d + i] += d * NO_CURVATURE * (q.S[i * d + i] > 0.0 ? q.S[i * d + i] : 0.01 * peak); });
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
    const double slope = Team::sum(w.d, [&](int i) { return q.b[i] * direction[i]; });
    const double terms = Team::sum(w.d, [&](int i) { return fabs(q.b[i] * direction[i]); });
    return fabs(slope) > DOWNHILL * terms ? UNBOUNDED : FLAT_DIRECTION;
  }
  const double length = w.rules.step_size ? w.rules.step_size : -w.dot(w.gradient(), direction) / curvature;
  Team::each(w.d, [&](int i) {
    w.x[i] += w.shift()[i] = length * direction[i];
    w.gradient()[i] += w.change()[i] *= length;
  });
  const double old_norm = w.at.norm;
  w.at.norm = w.scaled_norm(w.gradient());
  ++w.at.nfev;
  next_direction(w, old_norm, true);
  return stopping_status(w, q);
}

// The gradient is carried along by updates, which drift. Only a recomputed one can give success.
template <class Team>
STEP int minimise(Descent<Team>& w, const Quadratic<Team>& q, const double* x0, const double* inverse) {
  load_matrix(w, q);
  Team::each(w.d, [&](int i) { w.x[i] = w.start()[i] = x0[i]; });
  choose_scales(w, q);
  evaluate(w, q);
  reset_direction(w, 1.0);
  if (inverse) Team::each(w.d * w.d, [&](int i) { w.H()[i] = inverse[i]; });
  aim(w);
  if (!is_finite(w) || !is_finite(w.norm(w.direction()))) return INVALID;
  int status = stopping_status(w, q);
#pragma unroll 1
  for (int doubts = 1; status == RUNNING; ++doubts) {
    while (status == RUNNING) status = step(w, q);
    evaluate(w, q);
    const int anew = stopping_status(w, q);
    if (status != OPTIMAL || anew == OPTIMAL) break;
    status = doubts < MOST_DOUBTS ? anew : NUMERICAL;
    aim(w);
  }
  if (status != OPTIMAL && status != FLAT_DIRECTION) return status;
  return !is_convex(w, q) ? UNBOUNDED : status == OPTIMAL ? OPTIMAL : NUMERICAL;
}
