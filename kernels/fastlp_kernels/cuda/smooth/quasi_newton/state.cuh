// The state of one minimisation: a Progress, the vectors, and H, the estimate of the inverse Hessian.
//
// H is symmetric, so a thread that wants a row reads the column: neighbouring threads then read neighbouring words.
#pragma once
#include "../../team.cuh"

// Every member of the team holds a copy. The fields are those of cpu/descent/state.py. A new problem's are zeros.
struct Progress {
  double f, fall, norm, reach;
  double slope, step, low, low_f, low_slope, high, high_f, high_slope;
  double gain, peak_norm, least_norm;
  int nit, nfev, age, trials, idle, doubts, suspect, tests, begun;
};

struct Rules {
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
  Rules rules;
  Progress at;

  STEP Array start() const { return x + d; }
  STEP Array gradient() const { return x + 2 * d; }
  STEP Array direction() const { return x + 3 * d; }
  STEP Array trial() const { return x + 4 * d; }
  STEP Array trial_gradient() const { return x + 5 * d; }
  STEP Array shift() const { return x + 6 * d; }   // from x to the trial
  STEP Array change() const { return x + 7 * d; }  // of the gradient over that
  STEP Array image() const { return x + 8 * d; }   // H times that
  STEP Array scale() const { return x + 9 * d; }
  STEP Array curvature() const { return x + 10 * d; }
  STEP Array recent_curvature() const { return x + 11 * d; }
  STEP Array sizes() const { return x + 12 * d; }  // for differences
  STEP Array start_gradient() const { return x + 13 * d; }
  STEP Array H() const { return x + 14 * d; }
  STEP int matrix_words() const { return rules.method == FRCG ? 0 : d * d; }
  STEP int words() const { return 14 * d + matrix_words(); }

  STEP double dot(Array first, Array second) const {
    return Team::sum(d, [&](int i) { return first[i] * second[i]; });
  }

  // Right even where the squares overflow or vanish.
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
    minima.nit[k] = w.at.nit;
    minima.nfev[k] = w.at.nfev;
    minima.fun[k] = shown(w.at.f);
  });
  Team::each(w.matrix_words(), [&](int i) { minima.hess_inv[k * w.matrix_words() + i] = shown(w.H()[i]); });
}
