// The state of one minimisation: its Scalars, the vectors, and H, the estimate of the inverse Hessian.
//
// H is symmetric, so a thread that wants a row reads the column: neighbouring threads then read neighbouring words.
#pragma once
#include "../../team.cuh"

// Every member of the team holds a copy. The fields are those of cpu/smooth/quasi_newton/state.py. They start as zeros.
struct Scalars {
  double f, decrease, norm, gamma;
  double slope, step, low, low_f, low_slope, high, high_f, high_slope;
  double sy, max_norm, min_norm;
  int phase, nit, nfev, age, trials, stalls, false_convergences, next_probe, probes, start_nfev;
};

struct Settings {
  int method, maxiter;
  double gtol, tol, step_size;
};

struct Minima {
  signed char* status;
  long long *nit, *nfev;
  double *fun, *x, *jac, *hess_inv;
};

template <class Team>
struct Descent {
  using Array = typename Team::Array;

  Array x;
  int d;
  Settings settings;
  Scalars state;

  STEP Array start() const { return x + d; }
  STEP Array gradient() const { return x + 2 * d; }
  STEP Array direction() const { return x + 3 * d; }
  STEP Array trial() const { return x + 4 * d; }
  STEP Array trial_gradient() const { return x + 5 * d; }
  STEP Array s() const { return x + 6 * d; }   // the step: trial - x
  STEP Array y() const { return x + 7 * d; }  // the change of the gradient over that step
  STEP Array Hy() const { return x + 8 * d; }
  STEP Array scale() const { return x + 9 * d; }
  STEP Array curvature() const { return x + 10 * d; }
  STEP Array recent_curvature() const { return x + 11 * d; }
  STEP Array sizes() const { return x + 12 * d; }  // for differences
  STEP Array start_gradient() const { return x + 13 * d; }
  STEP Array H() const { return x + 14 * d; }
  STEP int matrix_words() const { return settings.method == FRCG ? 0 : d * d; }
  STEP int words() const { return 14 * d + matrix_words(); }

  STEP double dot(Array first, Array second) const {
    return Team::sum(d, [&](int i) { return first[i] * second[i]; });
  }

  // The Euclidean norm, safe from overflow and underflow.
  template <class Entry>
  STEP double norm_of(Entry entry) const {
    const double peak = fmax(Team::largest(d, [&](int i) { return fabs(entry(i)); }), 1e-300);
    return peak * sqrt(Team::sum(d, [&](int i) { return (entry(i) / peak) * (entry(i) / peak); }));
  }

  STEP double norm(Array vector) const {
    return norm_of([&](int i) { return vector[i]; });
  }

  STEP double scaled_norm(Array vector) const {
    return norm_of([&](int i) { return scale()[i] * vector[i]; });
  }

  // target = factor * matrix * vector, for a symmetric matrix.
  STEP void multiply(Array target, Array matrix, Array vector, double factor) const {
    Team::each(d, [&](int j) {
      double total = 0.0;
#pragma unroll 2
      for (int i = 0; i < d; ++i) total += matrix[i * d + j] * vector[i];
      target[j] = factor * total;
    });
  }
};

template <class Team>
STEP void write_minimum(const Descent<Team>& w, const Minima& minima, long long k, int status) {
  auto shown = [&](double value) { return status == INVALID ? not_a_number() : value; };
  Team::each(w.d, [&](int i) {
    minima.x[k * w.d + i] = shown(w.x[i]);
    minima.jac[k * w.d + i] = shown(w.gradient()[i]);
    if (i > 0) return;
    minima.status[k] = status;
    minima.nit[k] = w.state.nit;
    minima.nfev[k] = w.state.nfev;
    minima.fun[k] = shown(w.state.f);
  });
  Team::each(w.matrix_words(), [&](int i) { minima.hess_inv[k * w.matrix_words() + i] = shown(w.H()[i]); });
}
