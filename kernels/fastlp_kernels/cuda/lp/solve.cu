// One launch solves and checks a whole chunk. A team takes one problem.
//
// A launch has a budget of pivots. In global memory a problem that spends it is left RUNNING, for the next launch to
// resume; in shared memory it is left to the CPU.
#include "check/verdicts.cuh"
#include "simplex/answer.cuh"
#include "simplex/driver.cuh"

template <int SIZE, bool IN_SHARED>
__global__ void __launch_bounds__(256, 2) solve_chunk(
    double* scratch, int words, int count,
    const double* c, const double* A, const double* row_lower, const double* row_upper, const double* col_lower,
    const double* col_upper, const double* offset, const double* start, const double* kept,
    signed char* status, long long* nit, double* fun, double* x, double* row_activity, double* row_duals,
    double* reduced_costs, signed char* basis, double* farkas, double* ray, double* slack, double* min_violation,
    int m, int n, int shared, int wants_slack, int start_from, int scaling, int maxiter, int budget, int is_nominal,
    double sense, double feasibility_tol, double optimality_tol, double farkas_margin, double ray_margin) {
  using Crew = Team<SIZE>;
  const Batch batch = {c, A, row_lower, row_upper, col_lower, col_upper, offset, start,
                       status, nit, fun, x, row_activity, row_duals, reduced_costs, basis, farkas, ray, slack,
                       min_violation, m, n, shared, wants_slack, sense, feasibility_tol, optimality_tol,
                       farkas_margin, ray_margin};
  const auto memory = Crew::template memory<IN_SHARED>(scratch, words);
  const int k = Crew::number();
  if (k >= count || (start_from == RESUMED && status[k] != RUNNING)) return;
  const Problem problem = {batch, k};
  Tableau<Crew> t = {memory, m, n};
  const int outcome = solve_problem(t, problem, Rules{kept, start_from, scaling, maxiter, budget});
  const int candidate = IN_SHARED && outcome == RUNNING ? NUMERICAL : outcome;
  if (candidate == RUNNING || is_nominal) {  // all that is wanted of the nominal problem is its tableau
    Crew::once([&] { status[k] = candidate, t.saved(0) = t.pivots, t.saved(1) = t.age; });
    return;
  }
  write_answer(t, problem, candidate);
  check_answer(Checker<Crew>{memory, m, n}, problem, candidate);
}
