// The three rules for the next direction. Each sees the last step, and the change in the gradient over it.
#pragma once
#include "state.cuh"

template <class Team>
STEP void set_diagonal(const Descent<Team>& w, double value) {
  Team::each(w.matrix_words(), [&](int i) { w.H()[i] = i % (w.d + 1) ? 0.0 : value; });
}

// Forgets what was learnt, and goes down `reach` times the gradient.
template <class Team>
STEP void reset_direction(Descent<Team>& w, double reach) {
  w.at.age = 0;
  w.at.reach = reach;
  set_diagonal(w, reach);
  Team::each(w.d, [&](int i) { w.direction()[i] = -reach * w.gradient()[i]; });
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
  const double overlap = 1.0 - w.dot(w.gradient(), w.change()) / w.at.norm / w.at.norm;
  const double growth = w.at.norm / old_norm, beta = may_restart && !(fabs(overlap) < RESTART) ? 0.0 : growth * growth;
  Team::each(w.d, [&](int i) { w.direction()[i] = beta * w.direction()[i] - w.at.reach * w.gradient()[i]; });
}

// The update is skipped where the curvature would not keep H positive definite. An H that is too small is scaled up.
template <class Team>
STEP void quasi_newton(const Descent<Team>& w, bool may_rescale) {
  const auto direction = w.direction(), image = w.image();
  const double step = w.at.step, curvature = step * w.dot(direction, w.change());
  if (may_rescale && w.at.age == 0 && curvature > 0.0) {
    const double length = w.norm(w.change());
    set_diagonal(w, curvature / length / length);
  }
  w.multiply(image, w.H(), w.change(), 1.0);
  const double own = w.dot(image, w.change());
  const double growth = may_rescale && curvature > own && own > 0.0 ? fmin(curvature / own, MOST_GROWTH) : 1.0;
  const double weight = growth * own;
  const Update by = w.rules.method == BFGS ? bfgs(curvature, weight) : dfp(curvature, weight);
  if (curvature > 0.0 && weight > 0.0 && is_finite(fabs(by.ss) + fabs(by.su) + fabs(by.uu))) {
    Team::each(w.d, w.d, [&](int i, int j) {
      const double s = step * direction[i], u = growth * image[i];
      const double change = step * (by.ss * s + by.su * u) * direction[j] + (by.su * s + by.uu * u) * growth * image[j];
      w.H()[i * w.d + j] = growth * w.H()[i * w.d + j] + change;
    });
  }
  w.multiply(direction, w.H(), w.gradient(), -1.0);
}

// A quadratic gets the textbook method; other functions need restarts, and a first guess of their scale.
template <class Team>
STEP void next_direction(Descent<Team>& w, double old_norm, bool is_quadratic) {
  if (w.rules.method == FRCG) fletcher_reeves(w, old_norm, !is_quadratic);
  else quasi_newton(w, !is_quadratic);
  ++w.at.age;
}
