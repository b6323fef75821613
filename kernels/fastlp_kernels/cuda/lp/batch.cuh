// A chunk of linear programs in global memory: the caller's numbers, and the answers.
#pragma once
#include "../team.cuh"

// The bits of Batch::shared, which mark the operands that all problems have in common.
enum Operand { COSTS, MATRIX, ROW_LOWER, ROW_UPPER, COL_LOWER, COL_UPPER, OFFSET, START };

struct Batch {
  const double *c, *A, *row_lower, *row_upper, *col_lower, *col_upper, *offset, *start;
  signed char* status;
  long long* nit;
  double *fun, *x, *row_activity, *row_duals, *reduced_costs;
  signed char* basis;
  double *farkas, *ray, *slack, *min_violation;
  int m, n, shared, wants_slack;
  double sense, feasibility_tol, optimality_tol, farkas_margin, ray_margin;
};

// Problem k of a batch. Variables are numbered columns first, then rows.
struct Problem {
  const Batch& batch;
  long long k;

  STEP long long at(Operand operand, int size) const { return batch.shared >> operand & 1 ? 0 : k * opaque(size); }
  STEP double cost(int j) const { return batch.sense * batch.c[at(COSTS, batch.n) + j]; }
  STEP double entry(int i, int j) const { return batch.A[at(MATRIX, batch.m * batch.n) + i * batch.n + j]; }
  STEP double offset() const { return batch.offset[at(OFFSET, 1)]; }
  STEP double start(int v) const { return batch.start[at(START, batch.m + batch.n) + v]; }
  STEP double lower(int v) const {
    const int m = batch.m, n = batch.n;
    return v < n ? batch.col_lower[at(COL_LOWER, n) + v] : batch.row_lower[at(ROW_LOWER, m) + v - n];
  }
  STEP double upper(int v) const {
    const int m = batch.m, n = batch.n;
    return v < n ? batch.col_upper[at(COL_UPPER, n) + v] : batch.row_upper[at(ROW_UPPER, m) + v - n];
  }
  STEP double& of_column(double* array, int j) const { return array[k * batch.n + j]; }
  STEP double& of_row(double* array, int i) const { return array[k * batch.m + i]; }
};
