// The BFGS, DFP and Fletcher-Reeves directions, from the last step s and the change y of the gradient over it.
#pragma once
#include "state.cuh"

template <class Team>
STEP void set_diagonal(const Descent<Team>& w, double gamma) {
  const auto scale = w.scale();
  Team::each(w.matrix_words() / w.d, w.d, [&](int i, int j) { w.H()[i * w.d + j] = i == j ? gamma * scale[i] * scale[i] : 0.0; });
}

// Restarts with H = gamma * diag(scale^2), which is steepest descent in the scaled variables.
template <class Team>
STEP void reset_direction(Descent<Team>& w, double gamma) {
  w.state.age = 0;
  w.state.gamma = gamma;
  set_diagonal(w, gamma);
  Team::each(w.d, [&](int i) { w.direction()[i] = -gamma * w.scale()[i] * (w.scale()[i] * w.gradient()[i]); });
}

// direction = -H g, after H or the gradient has changed. Conjugate gradients restart.
template <class Team>
STEP void recompute_direction(Descent<Team>& w) {
  if (w.settings.method == FRCG) reset_direction(w, w.state.gamma);
  else w.multiply(w.direction(), w.H(), w.gradient(), -1.0);
}

// The Barzilai-Borwein step s'y / y'y in the scaled variables, or the last gamma if that is not positive.
template <class Team>
STEP double inverse_curvature(const Descent<Team>& w) {
  const double gamma = 1.0 / Team::sum(w.d, [&](int i) { return w.scale()[i] * w.scale()[i] * w.curvature()[i]; });
  return gamma > 0.0 && is_finite(gamma) ? gamma : w.state.gamma;
}

// With u = H y, the coefficients of s s', of s u' + u s' and of u u' in the update of H.
struct Update {
  double ss, su, uu;
};

STEP Update bfgs(double curvature, double weight) {
  return {(1.0 + weight / curvature) / curvature, -1.0 / curvature, 0.0};
}

STEP Update dfp(double curvature, double weight) { return {1.0 / curvature, 0.0, -1.0 / weight}; }

template <class Team>
STEP void fletcher_reeves(const Descent<Team>& w, double old_norm, bool may_restart) {
  const auto scale = w.scale(), gradient = w.gradient();
  const double changed = Team::sum(w.d, [&](int i) { return (scale[i] * gradient[i]) * (scale[i] * w.y()[i]); });
  const double overlap = 1.0 - changed / w.state.norm / w.state.norm, growth = w.state.norm / old_norm;
  const double beta = may_restart && !(fabs(overlap) < POWELL_RESTART) ? 0.0 : growth * growth;
  Team::each(w.d, [&](int i) {
    w.direction()[i] = beta * w.direction()[i] - w.state.gamma * scale[i] * (scale[i] * gradient[i]);
  });
}

// Updates never correct what rounding leaves of asymmetry, and scaling H up magnifies it.
template <class Team>
STEP void symmetrise(const Descent<Team>& w) {
  Team::each(w.d, w.d, [&](int i, int j) {
    if (j < i) w.H()[i * w.d + j] = w.H()[j * w.d + i];
  });
}

// The BFGS or DFP update, skipped unless s'y > 0, with Oren-Luenberger self-scaling where H is too small.
template <class Team>
STEP void quasi_newton(const Descent<Team>& w, bool may_rescale) {
  const auto step = w.s(), Hy = w.Hy();
  const double curvature = w.dot(step, w.y());
  if (may_rescale && w.state.age == 0 && curvature > 0.0) set_diagonal(w, inverse_curvature(w));
  if (w.state.age > 0 && w.state.age % int(SYMMETRISE_PERIOD) == 0) symmetrise(w);
  w.multiply(Hy, w.H(), w.y(), 1.0);
  const double own = w.dot(Hy, w.y());
  const double growth = may_rescale && curvature > own ? fmin(curvature / own, MAX_GROWTH) : 1.0;
  const double weight = growth * own;
  const bool is_dfp = w.settings.method == DFP && (w.state.step <= MAX_DFP_STEP || !may_rescale);
  const Update by = is_dfp ? dfp(curvature, weight) : bfgs(curvature, weight);
  if (curvature > 0.0 && own > 0.0 && is_finite(fabs(by.ss) + fabs(by.su) + fabs(by.uu))) {
    Team::each(w.d, w.d, [&](int i, int j) {
      const double s = step[i], u = growth * Hy[i];
      const double change = (by.ss * s + by.su * u) * step[j] + (by.su * s + by.uu * u) * growth * Hy[j];
      w.H()[i * w.d + j] = growth * w.H()[i * w.d + j] + change;
    });
  }
  w.multiply(w.direction(), w.H(), w.gradient(), -1.0);
}

// A quadratic gets the textbook method. Other functions need restarts, and scaling of H.
template <class Team>
STEP void next_direction(Descent<Team>& w, double old_norm, bool is_quadratic) {
  if (w.settings.method == FRCG) fletcher_reeves(w, old_norm, !is_quadratic);
  else quasi_newton(w, !is_quadratic);
  ++w.state.age;
  ++w.state.nit;
}
