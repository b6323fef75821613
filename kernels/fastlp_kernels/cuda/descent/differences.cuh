// Slopes by central differences, one point at a time, as in cpu/descent/differences.py.
#pragma once
#include "state.cuh"

enum Side { CENTRE, FIRST_SIDE, SECOND_SIDE };

// The point to evaluate is the trial, with `variable` moved by `offset`.
struct Probe {
  double centre, first, first_offset, offset;
  int side, variable, resizes;
};

template <class Team>
STEP void place(const Descent<Team>& w, Probe& probe, Side side) {
  const double origin = w.trial()[probe.variable], step = DIFFERENCE * fmax(fabs(origin), w.sizes()[probe.variable]);
  probe.offset = (origin + (side == FIRST_SIDE ? step : -step)) - origin;
  probe.side = side;
}

// A step only grows or only shrinks. One that is in proportion to x does not shrink.
template <class Team>
STEP bool resizes(const Descent<Team>& w, Probe& probe, double second) {
  const double origin = w.trial()[probe.variable], old = w.sizes()[probe.variable], size = fabs(probe.centre);
  const double change = fabs(probe.first - probe.centre) + fabs(second - probe.centre);
  const bool grows = change < LOST * size && probe.resizes >= 0 && probe.resizes < MOST_RESIZES;
  const bool shrinks = !(change <= COARSE * size) && size > 0.0 && origin == 0.0 && probe.resizes <= 0 &&
                       probe.resizes > -MOST_RESIZES;
  const double undone = probe.resizes == MOST_RESIZES ? old / pow(100.0, double(MOST_RESIZES)) : old;
  Team::once([&] { w.sizes()[probe.variable] = grows ? 100.0 * fmax(old, fabs(origin)) : shrinks ? old / 100.0 : undone; });
  probe.resizes += grows - shrinks;
  return grows || shrinks;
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
    probe = {value};
    if (w.at.nfev == 0) Team::each(w.d, [&](int i) { w.sizes()[i] = w.trial()[i] ? LEAST_SIZE * fabs(w.trial()[i]) : 1.0; });
  } else if (probe.side == FIRST_SIDE) {
    probe.first = value;
    probe.first_offset = probe.offset;
    return place(w, probe, SECOND_SIDE), false;
  } else if (w.at.nfev > 0 || !resizes(w, probe, value)) {
    Team::once([&] { w.trial_gradient()[probe.variable] = slope_of(probe, value); });
    probe.resizes = 0;
    if (++probe.variable == w.d) return probe.side = CENTRE, true;
  }
  return place(w, probe, FIRST_SIDE), false;
}
