// Running a program (see program.py) for one problem, with the team's threads along each array.
#pragma once
#include "../../team.cuh"

struct Program {
  const long long *instructions, *loops;
  const double* constants;
};

// Reflected to the right, shifted up to 10, and then by Stirling's series.
STEP double digamma(double x) {
  double total = x <= 0.0 ? -3.141592653589793 / tan(3.141592653589793 * (x - floor(x))) : 0.0;
#pragma unroll 1
  for (x = x <= 0.0 ? 1.0 - x : x; x < 10.0; x += 1.0) total -= 1.0 / x;
  const double z = 1.0 / (x * x), tail = 1.0 / 240 - z * (1.0 / 132 - z * (691.0 / 32760 - z / 12));
  return total + log(x) - 0.5 / x - z * (1.0 / 12 - z * (1.0 / 120 - z * (1.0 / 252 - z * tail)));
}

STEP double chain(double a, double b) { return a != 0.0 && b != 0.0 ? a * b : 0.0; }
STEP double larger(double a, double b) { return a != a || a > b ? a : b; }

// What is added, by an operation that adds up.
STEP double term(int operation, double a, double b) {
  return operation == ADD_TO ? a : operation == ADD_PRODUCT ? a * b : chain(a, b);
}

STEP double compute(int operation, double a, double b, double c) {
  switch (operation) {
    case WHERE: return a != 0.0 ? b : c;
    case ADD: return a + b;
    case SUBTRACT: return a - b;
    case MULTIPLY: return a * b;
    case CHAIN: return chain(a, b);
    case DIVIDE: return a / b;
    case POWER: return pow(a, b);
    case MAXIMUM: return larger(a, b);
    case MINIMUM: return -larger(-a, -b);
    case LESS: return a < b;
    case LESS_EQUAL: return a <= b;
    case EQUAL: return a == b;
    case LOGADDEXP: return fmax(a, b) + log1p(exp(a == b ? 0.0 : -fabs(a - b)));
    case ARCTAN2: return atan2(a, b);
    case HYPOT: return hypot(a, b);
    case ABS: return fabs(a);
    case SIGN: return a > 0.0 ? 1.0 : a < 0.0 ? -1.0 : a;
    case FLOOR_OF: return floor(a);
    case EXPIT: return (a < 0.0 ? exp(-fabs(a)) : 1.0) / (1.0 + exp(-fabs(a)));
    case SQRT: return sqrt(a);
    case EXP: return exp(a);
    case EXPM1: return expm1(a);
    case LOG: return log(a);
    case LOG1P: return log1p(a);
    case SIN: return sin(a);
    case COS: return cos(a);
    case TAN: return tan(a);
    case SINH: return sinh(a);
    case COSH: return cosh(a);
    case TANH: return tanh(a);
    case ARCSIN: return asin(a);
    case ARCCOS: return acos(a);
    case ARCSINH: return asinh(a);
    case ARCCOSH: return acosh(a);
    case ARCTANH: return atanh(a);
    case CBRT: return cbrt(a);
    case ERF: return erf(a);
    case ERFC: return erfc(a);
    case GAMMALN: return lgamma(a);
    case DIGAMMA: return digamma(a);
    default: return a;
  }
}

// One row of an operand.
struct Row {
  double* numbers;
  int stride, unit;  // unit is the distance between neighbouring entries of the array
  STEP double& operator[](int i) const { return numbers[i * stride]; }
};

template <class Team>
STEP Row row_of(const Program& program, typename Team::Array memory, const long long* operand, int start, int row) {
  const int address = operand[ADDRESS] + start * operand[ADVANCE] + row * operand[ROW_STRIDE], stride = operand[STRIDE];
  if (operand[IS_SHARED]) return {const_cast<double*>(program.constants) + address, stride, 1};
  return {&memory[address], stride * Team::interleave, Team::interleave};
}

template <class Team>
STEP void execute(int operation, int length, Row out, Row a, Row b, Row c) {
  if (operation == SCATTER || (operation == RAISE_TO && !out.stride)) {
    Team::once([&] {
#pragma unroll 1
      for (int i = 0; i < length; ++i) {
        if (operation == SCATTER) out.numbers[int(b[i]) * out.unit] += a[i];
        else out[0] = larger(out[0], a[i]);
      }
    });
  } else if (operation < RAISE_TO && !out.stride) {
    const double total = Team::sum(length, [&](int i) { return term(operation, a[i], b[i]); });
    Team::each(1, [&](int) { out[0] += total; });
  } else {
    Team::each(length, [&](int i) {
      if (operation < RAISE_TO) out[i] += term(operation, a[i], b[i]);
      else if (operation == RAISE_TO) out[i] = larger(out[i], a[i]);
      else if (operation == GATHER) out[i] = a.numbers[int(b[i]) * a.unit];
      else out[i] = compute(operation, a[i], b[i], c[i]);
    });
  }
}

template <class Team>
STEP void run_loops(const Program& program, typename Team::Array memory, int strip, int first, int last) {
#pragma unroll 1
  for (const long long* loop = program.loops + first * LOOP_SIZE; first < last; ++first, loop += LOOP_SIZE) {
    const int total = loop[TOTAL];
#pragma unroll 1
    for (int start = 0; start == 0 || start < total; start += strip) {
#pragma unroll 1
      for (int place = loop[FIRST]; place < loop[LAST]; ++place) {
        const long long* instruction = program.instructions + place * INSTRUCTION_SIZE;
        const int length = !total ? instruction[LENGTH] : total - start < strip ? total - start : strip;
#pragma unroll 1
        for (int row = 0; row < instruction[ROWS]; ++row) {
          auto operand = [&](int number) {
            return row_of<Team>(program, memory, instruction + FIRST_OPERAND + number * OPERAND_SIZE, start, row);
          };
          execute<Team>(instruction[OPERATION], length, operand(0), operand(1), operand(2), operand(3));
        }
      }
    }
  }
}
