// Slopes by central differences, one point at a time, as in cpu/descent/differences.py.
#pragma once
#include "../quasi_newton/state.cuh"

enum Side { CENTRE, FIRST_SIDE, SECOND_SIDE };

// The point to evaluate is the trial, with `variable` moved by `offset`.
struct Probe {
  double centre, start_level, first, first_offset, offset;
  int side, variable, resizes;
};

template <class Team>
STEP void place(const Descent<Team>& w, Probe& probe, Side side) {
  const double origin = w.trial()[probe.variable], step = DIFFERENCE * fmax(fabs(origin), w.sizes()[probe.variable]);
  probe.offset = (origin + (side == FIRST_SIDE ? step : -step)) - origin;
  probe.side = side;
}

// At one point a step only grows or only shrinks. One that is in proportion to x does not shrink.
template <class Team>
STEP bool resizes(const Descent<Team>& w, Probe& probe, double second) {
  constexpr int SETTLED = MOST_RESIZES + 1;  // in place of the count of resizes, once growing has been given up
  if (!(probe.centre <= probe.start_level) || probe.resizes == SETTLED) return false;
  const double near = probe.first - probe.centre, far = second - probe.centre;
  const double change = near != near ? fabs(far) : far != far ? fabs(near) : fabs(near) + fabs(far);
  const double least = (w.at.nfev ? LOST_LATER : LOST) * fabs(probe.centre);
  const double height = fmax(fabs(probe.centre), fabs(probe.start_level)), origin = fabs(w.trial()[probe.variable]);
  const bool is_coarse = !(change <= COARSE * height) || fabs(near + far) > BENT * height;
  double size = w.sizes()[probe.variable];
  if (change < least && probe.resizes >= 0 && probe.resizes < MOST_RESIZES) {
    size = 100.0 * fmax(size, origin), ++probe.resizes;
  } else if (probe.resizes > 0 && !(least <= change && change <= JUMP * least)) {
    size /= pow(100.0, double(probe.resizes)), probe.resizes = SETTLED;
  } else if (is_coarse && height > 0.0 && size > origin && probe.resizes <= 0 && probe.resizes > -MOST_RESIZES) {
    size /= 100.0, --probe.resizes;
  } else {
    return false;
  }
  Team::once([&] { w.sizes()[probe.variable] = size; });
  return true;
}

// Of the parabola through three points, or of the line through the two that are numbers.
STEP double slope_of(const Probe& probe, double second) {
  const double near = (probe.first - probe.centre) / probe.first_offset, far = (second - probe.centre) / probe.offset;
  if (!is_finite(far)) return near;
  if (!is_finite(near)) return far;
  return (probe.offset * near - probe.first_offset * far) / (probe.offset - probe.first_offset);
}

// Takes the value that was asked for. Returns whether the trial's gradient is now complete.
template <class Team>
STEP bool collect_differences(const Descent<Team>& w, Probe& probe, double value) {
  if (probe.side == CENTRE) {
    probe = {value, w.at.nfev ? probe.start_level : value};
    if (w.at.nfev == 0) Team::each(w.d, [&](int i) { w.sizes()[i] = w.trial()[i] ? LEAST_SIZE * fabs(w.trial()[i]) : 1.0; });
  } else if (probe.side == FIRST_SIDE) {
    probe.first = value;
    probe.first_offset = probe.offset;
    return place(w, probe, SECOND_SIDE), false;
  } else if (!resizes(w, probe, value)) {
    Team::once([&] { w.trial_gradient()[probe.variable] = slope_of(probe, value); });
    probe.resizes = 0;
    if (++probe.variable == w.d) return probe.side = CENTRE, true;
  }
  return place(w, probe, FIRST_SIDE), false;
}
