// Minimisation: quadratics wholly on the device, and one step between evaluations for any other function.
#include "descent/quadratic.cuh"

// Bit i of `shared` is set if all problems have the i-th of A, b, c, x0 and inverse in common.
template <int SIZE, bool IN_SHARED>
__global__ void __launch_bounds__(256, 1) minimise_quadratics(
    double* scratch, int words, int count,
    const double* A, const double* b, const double* c, const double* x0, const double* inverse,
    signed char* status, long long* nit, long long* nfev, double* fun, double* x, double* jac, double* hess_inv,
    int d, int shared, int has_inverse, int method, int maxiter, double gtol, double step_size) {
  using Crew = Team<SIZE>;
  const auto memory = Crew::template memory<IN_SHARED>(scratch, words);
#pragma unroll 1
  for (int k = Crew::number(); k < count; k += Crew::total()) {
    auto at = [&](int operand, long long size) { return shared >> operand & 1 ? 0 : k * size; };
    const Quadratic<Crew> q = {memory, A + at(0, d * d), b + at(1, d), c[at(2, 1)]};
    Descent<Crew> w = {memory + d * d, d, {method, maxiter, gtol, step_size}, {}};
    const int outcome = minimise(w, q, x0 + at(3, d), has_inverse ? inverse + at(4, d * d) : nullptr);
    write_minimum(w, Minima{status, nit, nfev, fun, x, jac, hess_inv}, k, outcome);
  }
}

// States stay in global memory between launches, and begin as zeros. The points, old and new, are in x.
template <int SIZE, bool IN_SHARED>
__global__ void __launch_bounds__(256, 1) step_chunk(
    double* scratch, int words, int count,
    double* states, double* progress, const long long* problems, const double* values, const double* gradients,
    signed char* status, long long* nit, long long* nfev, double* fun, double* x, double* jac, double* hess_inv,
    int d, int method, int maxiter, double gtol, double step_size) {
  using Crew = Team<SIZE>;
  const auto memory = Crew::template memory<IN_SHARED>(scratch, words);
#pragma unroll 1
  for (int number = Crew::number(); number < count; number += Crew::total()) {
    const long long k = problems[number];
    Progress& saved = reinterpret_cast<Progress*>(progress)[k];
    Descent<Crew> w = {memory, d, {method, maxiter, gtol, step_size}, saved};
    Crew::each(words, [&](int i) { memory[i] = states[k * words + i]; });
    Crew::each(d, [&](int i) {
      w.trial()[i] = x[k * d + i];
      w.trial_gradient()[i] = gradients[(long long)number * d + i];
    });
    const int outcome = advance(w, values[number]);
    if (outcome != RUNNING) {
      write_minimum(w, Minima{status, nit, nfev, fun, x, jac, hess_inv}, k, outcome);
      continue;
    }
    Crew::each(words, [&](int i) {
      states[k * words + i] = memory[i];
      if (i < d) x[k * d + i] = w.trial()[i];
      if (i == 0) saved = w.at, status[k] = RUNNING;
    });
  }
}
