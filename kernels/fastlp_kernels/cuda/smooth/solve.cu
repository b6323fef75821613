// Minimisation: quadratics and traced functions wholly on the device, and one step between evaluations for any other.
#include "evaluation/differences.cuh"
#include "quasi_newton/quadratic.cuh"
#include "evaluation/interpreter.cuh"

// Bit i of `shared` is set if all problems have the i-th of A, b, c, x0 and inverse in common.
template <int SIZE, bool IN_SHARED>
__global__ void __launch_bounds__(256, 2) minimise_quadratics(
    double* scratch, int words, int count,
    const double* A, const double* b, const double* c, const double* x0, const double* inverse,
    signed char* status, long long* nit, long long* nfev, double* fun, double* x, double* jac, double* hess_inv,
    int d, int shared, int has_inverse, int method, int maxiter, double gtol, double tol, double step_size) {
  using Crew = Team<SIZE>;
  const auto memory = Crew::template memory<IN_SHARED>(scratch, words);
  const int k = Crew::number();
  if (k >= count) return;
  auto offset_of = [&](int operand, long long size) { return shared >> operand & 1 ? 0 : k * size; };
  const Quadratic<Crew> q = {memory, A + offset_of(0, d * d), b + offset_of(1, d), c[offset_of(2, 1)]};
  Descent<Crew> w = {memory + d * d, d, {method, maxiter, gtol, tol, step_size}, {}};
  const int outcome = minimise(w, q, x0 + offset_of(3, d), has_inverse ? inverse + offset_of(4, d * d) : nullptr);
  write_minimum(w, Minima{status, nit, nfev, fun, x, jac, hess_inv}, k, outcome);
}

constexpr int SAVED_WORDS = 27;  // as in solve.py

// Bits 0 and 1 of `shared` are set if all problems have x0, and the data, in common.
template <int SIZE, bool IN_SHARED>
__global__ void __launch_bounds__(256, 2) minimise_traced(
    double* scratch, int words, int count,
    double* progress, const double* x0, const double* data,
    const long long* instructions, const long long* loops, const double* constants,
    signed char* status, long long* nit, long long* nfev, double* fun, double* x, double* jac, double* hess_inv,
    int d, int shared, int data_size, int strip, int setup, int loop_count,
    int method, int maxiter, double gtol, double tol, double step_size) {
  using Crew = Team<SIZE>;
  const Program program = {instructions, loops, constants};
  const long long k = Crew::number();
  if (k >= count) return;
  Descent<Crew> w = {Crew::template memory<IN_SHARED>(scratch, words), d, {method, maxiter, gtol, tol, step_size}, {}};
  const auto memory = w.x + w.words();
  Scalars& parked = *reinterpret_cast<Scalars*>(progress + k * SAVED_WORDS);  // which frees registers for the function
  Crew::each(d, [&](int i) { w.trial()[i] = x0[(shared & 1 ? 0 : k * d) + i]; });
  Crew::each(data_size, [&](int i) { memory[2 * d + 1 + i] = data[(shared & 2 ? 0 : k * data_size) + i]; });
  int outcome = RUNNING;
  while (outcome == RUNNING) {
    if (Crew::rank() == 0) parked = w.state;
    Crew::each(d, [&](int i) { memory[i] = w.trial()[i]; });
    run_loops<Crew>(program, memory, strip, w.state.nfev ? setup : 0, loop_count);
    const double f = memory[d];
    w.state = parked;
    Crew::each(d, [&](int i) { w.trial_gradient()[i] = memory[d + 1 + i]; });
    outcome = advance(w, f);
  }
  write_minimum(w, Minima{status, nit, nfev, fun, x, jac, hess_inv}, k, outcome);
}

struct Saved {
  Scalars state;
  Stencil stencil;
};
static_assert(sizeof(Saved) <= 8 * SAVED_WORDS);

// States stay in global memory between launches, and begin as zeros. The points, old and new, are in x.
template <int SIZE, bool IN_SHARED>
__global__ void __launch_bounds__(256, 2) step_chunk(
    double* scratch, int words, int count,
    double* states, double* progress, const long long* problems, const double* values, const double* gradients,
    signed char* status, long long* nit, long long* nfev, double* fun, double* x, double* jac, double* hess_inv,
    int d, int has_derivatives, int method, int maxiter, double gtol, double tol, double step_size) {
  using Crew = Team<SIZE>;
  const auto memory = Crew::template memory<IN_SHARED>(scratch, words);
  const int number = Crew::number();
  if (number >= count) return;
  const long long k = problems[number];
  Saved& saved = *reinterpret_cast<Saved*>(progress + k * SAVED_WORDS);
  Descent<Crew> w = {memory, d, {method, maxiter, gtol, tol, step_size}, saved.state};
  Stencil stencil = saved.stencil;
  Crew::each(words, [&](int i) { memory[i] = states[k * words + i]; });
  Crew::each(d, [&](int i) {
    if (stencil.side == CENTRE) w.trial()[i] = x[k * d + i];
    if (has_derivatives) w.trial_gradient()[i] = gradients[(long long)number * d + i];
  });
  const bool is_complete = has_derivatives || collect_differences(w, stencil, values[number]);
  if (Crew::rank() == 0) saved.stencil = stencil;
  const int moved = is_complete ? -1 : stencil.variable;
  const double offset = stencil.offset;
  const int outcome = is_complete ? advance(w, has_derivatives ? values[number] : stencil.centre) : RUNNING;
  if (outcome != RUNNING) {
    write_minimum(w, Minima{status, nit, nfev, fun, x, jac, hess_inv}, k, outcome);
    return;
  }
  Crew::each(words, [&](int i) {
    states[k * words + i] = memory[i];
    if (i < d) x[k * d + i] = w.trial()[i] + (i == moved ? offset : 0.0);
    if (i == 0) saved.state = w.state;
  });
}
