// The three rules for the next direction. Each sees the last step, and the change in the gradient over it.
#pragma once
#include "state.cuh"

template <class Team>
STEP void set_diagonal(const Descent<Team>& w, double reach) {
  const auto scale = w.scale();
  Team::each(w.matrix_words() / w.d, w.d, [&](int i, int j) { w.H()[i * w.d + j] = i == j ? reach * scale[i] * scale[i] : 0.0; });
}

// Forgets what was learnt, and goes down `reach` times the gradient, in the variables' scales.
template <class Team>
STEP void reset_direction(Descent<Team>& w, double reach) {
  w.at.age = 0;
  w.at.reach = reach;
  set_diagonal(w, reach);
  Team::each(w.d, [&](int i) { w.direction()[i] = -reach * w.scale()[i] * (w.scale()[i] * w.gradient()[i]); });
}

// Anew, after H or the gradient has been changed.
template <class Team>
STEP void aim(Descent<Team>& w) {
  if (w.rules.method == FRCG) reset_direction(w, w.at.reach);
  else w.multiply(w.direction(), w.H(), w.gradient(), -1.0);
}

// In the variables' scales, by the last trial: Barzilai and Borwein's step. If there is none, the last reach.
template <class Team>
STEP double inverse_curvature(const Descent<Team>& w) {
  const double reach = 1.0 / Team::sum(w.d, [&](int i) { return w.scale()[i] * w.scale()[i] * w.curvature()[i]; });
  return reach > 0.0 && is_finite(reach) ? reach : w.at.reach;
}

// With s the step and u = H y, the multiples of s s', of s u' + u s' and of u u' to add to H.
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
  const double changed = Team::sum(w.d, [&](int i) { return (scale[i] * gradient[i]) * (scale[i] * w.change()[i]); });
  const double overlap = 1.0 - changed / w.at.norm / w.at.norm, growth = w.at.norm / old_norm;
  const double beta = may_restart && !(fabs(overlap) < RESTART) ? 0.0 : growth * growth;
  Team::each(w.d, [&](int i) {
    w.direction()[i] = beta * w.direction()[i] - w.at.reach * scale[i] * (scale[i] * gradient[i]);
  });
}

// Updates never correct what rounding leaves of asymmetry, and scaling H up magnifies it.
template <class Team>
STEP void symmetrise(const Descent<Team>& w) {
  Team::each(w.d, w.d, [&](int i, int j) {
    if (j < i) w.H()[i * w.d + j] = w.H()[j * w.d + i];
  });
}

// The update is skipped where the curvature would not keep H positive definite. An H that is too small is scaled up.
template <class Team>
STEP void quasi_newton(const Descent<Team>& w, bool may_rescale) {
  const auto shift = w.shift(), image = w.image();
  const double curvature = w.dot(shift, w.change());
  if (may_rescale && w.at.age == 0 && curvature > 0.0) set_diagonal(w, inverse_curvature(w));
  if (w.at.age > 0 && w.at.age % int(SYMMETRY) == 0) symmetrise(w);
  w.multiply(image, w.H(), w.change(), 1.0);
  const double own = w.dot(image, w.change());
  const double growth = may_rescale && curvature > own ? fmin(curvature / own, MOST_GROWTH) : 1.0;
  const double weight = growth * own;
  const bool is_dfp = w.rules.method == DFP && (w.at.step <= LONGEST_STEP || !may_rescale);
  const Update by = is_dfp ? dfp(curvature, weight) : bfgs(curvature, weight);
  if (curvature > 0.0 && own > 0.0 && is_finite(fabs(by.ss) + fabs(by.su) + fabs(by.uu))) {
    Team::each(w.d, w.d, [&](int i, int j) {
      const double s = shift[i], u = growth * image[i];
      const double change = (by.ss * s + by.su * u) * shift[j] + (by.su * s + by.uu * u) * growth * image[j];
      w.H()[i * w.d + j] = growth * w.H()[i * w.d + j] + change;
    });
  }
  w.multiply(w.direction(), w.H(), w.gradient(), -1.0);
}

// A quadratic gets the textbook method; other functions need restarts, and a first guess of their scale.
template <class Team>
STEP void next_direction(Descent<Team>& w, double old_norm, bool is_quadratic) {
  if (w.rules.method == FRCG) fletcher_reeves(w, old_norm, !is_quadratic);
  else quasi_newton(w, !is_quadratic);
  ++w.at.age;
  ++w.at.nit;
}
