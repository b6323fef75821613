// Scaling of rows and columns by powers of two. A variable's true value is t.scale times its scaled one.
#pragma once
#include "tableau.cuh"

STEP double power_of_two(double number) {
  return __longlong_as_double(__double_as_longlong(number) & 0x7ff0000000000000LL);
}

// The size of a line of the unscaled A under the other side's scales: its largest entry, or a geometric mean.
template <class Team>
STEP double line_size(const Tableau<Team>& t, bool is_row, int line, bool is_geometric) {
  double least = infinity(), greatest = 0.0;
#pragma unroll 1
  for (int k = 0; k < (is_row ? t.n : t.m); ++k) {
    const double size = is_row ? fabs(t.entry(line, k)) * t.scale(k) : fabs(t.entry(k, line)) / t.scale(t.n + k);
    least = size > 0.0 ? fmin(size, least) : least;
    greatest = fmax(size, greatest);
  }
  if (!(greatest > 1e-150 && greatest < 1e150)) return 1.0;
  return is_geometric ? sqrt(fmax(least, MIN_SCALED_RATIO * greatest) * greatest) : greatest;
}

template <class Team>
STEP void choose_scales(const Tableau<Team>& t, bool is_wanted) {
  Team::each(t.m + t.n, [&](int v) { t.scale(v) = 1.0; });
  is_wanted = is_wanted && Team::any(t.m + t.n, [&](int v) {
    const double peak = line_size(t, v >= t.n, v >= t.n ? v - t.n : v, false);
    return peak <= 1.0 / WELL_SCALED || peak >= WELL_SCALED;
  });
#pragma unroll 1
  for (int left = is_wanted ? SCALING_PASSES : -1; left >= 0; --left) {
    Team::each(t.m, [&](int i) { t.scale(t.n + i) = power_of_two(line_size(t, true, i, left > 0)); });
    Team::each(t.n, [&](int j) { t.scale(j) = 1.0 / power_of_two(line_size(t, false, j, left > 0)); });
  }
}

template <class Team>
STEP void apply_scales(const Tableau<Team>& t) {
  Team::each(t.m, t.stride(), [&](int i, int j) {
    t.entry(i, j) = j < t.n ? t.entry(i, j) * t.scale(j) / t.scale(t.n + i) : 0.0;
  });
}
