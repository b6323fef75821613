// Derivatives by central differences, one point at a time, as in cpu/smooth/evaluation/differences.py.
#pragma once
#include "../quasi_newton/state.cuh"

enum Side { CENTRE, FIRST_SIDE, SECOND_SIDE };

// The point to evaluate is the trial, with `variable` moved by `offset`.
struct Stencil {
  double centre, start_level, first, first_offset, offset;
  int side, variable, resizes;
};

template <class Team>
STEP void place(const Descent<Team>& w, Stencil& stencil, Side side) {
  const double origin = w.trial()[stencil.variable], step = DIFFERENCE * fmax(fabs(origin), w.sizes()[stencil.variable]);
  stencil.offset = (origin + (side == FIRST_SIDE ? step : -step)) - origin;
  stencil.side = side;
}

// Resizes the step if it needs it. At one point it only grows or only shrinks, and never below its share of x.
template <class Team>
STEP bool resizes(const Descent<Team>& w, Stencil& stencil, double second) {
  constexpr int SETTLED = MAX_RESIZES + 1;  // replaces the count of resizes once a step has grown in vain
  if (!(stencil.centre <= stencil.start_level) || stencil.resizes == SETTLED) return false;
  const double near = stencil.first - stencil.centre, far = second - stencil.centre;
  const double change = near != near ? fabs(far) : far != far ? fabs(near) : fabs(near) + fabs(far);
  const double least = (w.state.nfev ? MIN_LATER_RESPONSE : MIN_RESPONSE) * fabs(stencil.centre);
  const double height = fmax(fabs(stencil.centre), fabs(stencil.start_level)), origin = fabs(w.trial()[stencil.variable]);
  const bool is_coarse = !(change <= MAX_RESPONSE * height) || fabs(near + far) > MAX_NONLINEARITY * height;
  double size = w.sizes()[stencil.variable];
  if (change < least && stencil.resizes >= 0 && stencil.resizes < MAX_RESIZES) {
    size = 100.0 * fmax(size, origin), ++stencil.resizes;
  } else if (stencil.resizes > 0 && !(least <= change && change <= MAX_RESPONSE_GROWTH * least)) {
    size /= pow(100.0, double(stencil.resizes)), stencil.resizes = SETTLED;
  } else if (is_coarse && height > 0.0 && size > origin && stencil.resizes <= 0 && stencil.resizes > -MAX_RESIZES) {
    size /= 100.0, --stencil.resizes;
  } else {
    return false;
  }
  Team::once([&] { w.sizes()[stencil.variable] = size; });
  return true;
}

// The derivative of the parabola through three points, or of the line through the two that are finite.
STEP double slope_of(const Stencil& stencil, double second) {
  const double near = (stencil.first - stencil.centre) / stencil.first_offset, far = (second - stencil.centre) / stencil.offset;
  if (!is_finite(far)) return near;
  if (!is_finite(near)) return far;
  return (stencil.offset * near - stencil.first_offset * far) / (stencil.offset - stencil.first_offset);
}

// Takes the value that was asked for. Returns whether the trial's gradient is now complete.
template <class Team>
STEP bool collect_differences(const Descent<Team>& w, Stencil& stencil, double value) {
  if (stencil.side == CENTRE) {
    stencil = {value, w.state.nfev ? stencil.start_level : value};
    if (w.state.nfev == 0) Team::each(w.d, [&](int i) { w.sizes()[i] = w.trial()[i] ? MIN_SIZE * fabs(w.trial()[i]) : 1.0; });
  } else if (stencil.side == FIRST_SIDE) {
    stencil.first = value;
    stencil.first_offset = stencil.offset;
    return place(w, stencil, SECOND_SIDE), false;
  } else if (!resizes(w, stencil, value)) {
    Team::once([&] { w.trial_gradient()[stencil.variable] = slope_of(stencil, value); });
    stencil.resizes = 0;
    if (++stencil.variable == w.d) return stencil.side = CENTRE, true;
  }
  return place(w, stencil, FIRST_SIDE), false;
}
