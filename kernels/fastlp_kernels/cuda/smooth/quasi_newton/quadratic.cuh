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
  w.state.f = q.c + Team::sum(w.d, [&](int i) { return w.x[i] * (0.5 * w.gradient()[i] + q.b[i]); });
  Team::each(w.d, [&](int i) { w.gradient()[i] += q.b[i]; });
  w.state.norm = w.scaled_norm(w.gradient());
  ++w.state.nfev;
}

// Jacobi scaling, unless the diagonal is near 1 or the step is fixed. `curvature` gets the diagonal's inverse.
template <class Team>
STEP void choose_scales(const Descent<Team>& w, const Quadratic<Team>& q) {
  auto size = [&](int i) { return fabs(q.S[i * w.d + i]); };
  const double peak = Team::largest(w.d, size);
  const bool is_odd = Team::any(w.d, [&](int i) {
    return size(i) > WELL_SCALED_DIAGONAL || (size(i) > 0.0 && size(i) * WELL_SCALED_DIAGONAL < 1.0);
  });
  Team::each(w.d, [&](int i) {
    w.curvature()[i] = 1.0 / (size(i) > 0.0 ? size(i) : peak > 0.0 ? peak : 1.0);
    w.scale()[i] = is_odd && !w.settings.step_size ? sqrt(w.curvature()[i]) : 1.0;
  });
}

// Without gtol, the test is norm(g / sqrt(D)) <= tol * norm(sqrt(D) * x), with D = abs(diag(S)).
template <class Team>
STEP int stopping_status(const Descent<Team>& w, const Quadratic<Team>& q) {
  const int otherwise = w.state.nit >= w.settings.maxiter ? LIMIT : RUNNING;
  if (w.settings.gtol >= 0.0) return w.norm(w.gradient()) <= w.settings.gtol ? OPTIMAL : otherwise;
  const double left = Team::sum(w.d, [&](int i) { return w.gradient()[i] * w.gradient()[i] * w.curvature()[i]; });
  const double terms = Team::sum(w.d, [&](int i) {
    const double size = fabs(w.x[i]) + MIN_SIZE * fabs(w.start()[i]);
    return fabs(q.S[i * w.d + i]) * size * size;
  });
  return left <= w.settings.tol * w.settings.tol * terms && is_finite(left) ? OPTIMAL : otherwise;
}

// Whether S has a Cholesky factor, after a shift of its diagonal by the size of its rounding error. Overwrites S.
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
  w.multiply(w.y(), q.S, direction, 1.0);
  const double curvature = w.dot(direction, w.y());
  const double size = Team::sum(w.d, [&](int i) { return direction[i] * direction[i] * fabs(q.S[i * w.d + i]); });
  if (!(curvature > NO_CURVATURE * size)) {
    if (!is_finite(curvature + size)) return NUMERICAL;
    const double slope = Team::sum(w.d, [&](int i) { return q.b[i] * direction[i]; });
    const double terms = Team::sum(w.d, [&](int i) { return fabs(q.b[i] * direction[i]); });
    return fabs(slope) > DOWNHILL * terms ? UNBOUNDED : FLAT_DIRECTION;
  }
  const double length = w.settings.step_size ? w.settings.step_size : -w.dot(w.gradient(), direction) / curvature;
  Team::each(w.d, [&](int i) {
    w.x[i] += w.s()[i] = length * direction[i];
    w.gradient()[i] += w.y()[i] *= length;
  });
  const double old_norm = w.state.norm;
  w.state.norm = w.scaled_norm(w.gradient());
  ++w.state.nfev;
  next_direction(w, old_norm, true);
  return stopping_status(w, q);
}

// The gradient is updated by a recurrence, which accumulates error. Only a recomputed one can give success.
template <class Team>
STEP int minimise(Descent<Team>& w, const Quadratic<Team>& q, const double* x0, const double* inverse) {
  load_matrix(w, q);
  Team::each(w.d, [&](int i) { w.x[i] = w.start()[i] = x0[i]; });
  choose_scales(w, q);
  evaluate(w, q);
  reset_direction(w, 1.0);
  if (inverse) Team::each(w.d * w.d, [&](int i) { w.H()[i] = inverse[i]; });
  recompute_direction(w);
  if (!is_finite(w) || !is_finite(w.norm(w.direction()))) return INVALID;
  int status = stopping_status(w, q);
#pragma unroll 1
  for (int false_convergences = 1; status == RUNNING; ++false_convergences) {
    while (status == RUNNING) status = step(w, q);
    evaluate(w, q);
    const int anew = stopping_status(w, q);
    if (status != OPTIMAL || anew == OPTIMAL) break;
    status = false_convergences < MAX_FALSE_CONVERGENCES ? anew : NUMERICAL;
    recompute_direction(w);
  }
  if (status != OPTIMAL && status != FLAT_DIRECTION) return status;
  return !is_convex(w, q) ? UNBOUNDED : status == OPTIMAL ? OPTIMAL : NUMERICAL;
}
