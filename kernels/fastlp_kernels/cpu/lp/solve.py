"""The ways into the CPU back end for linear programs. Each chooses a plan, and runs it in place or staged."""

from collections.abc import Callable

import numpy as np

from ...codes import INFEASIBLE
from ...lp.problems import Answers, Problems, Settings, flop_estimate
from ...lp.screening import may_presolve
from ...operand import Operand
from ..native import WIDTH
from ..runtime.deadline import NEVER, Deadline
from ..runtime.threads import MIN_PARALLEL_WORK, RunOptions
from .batch import Batch
from .batch_run import WARM_SPEEDUP, BatchRun
from .plan import SolvePlan, make_plan, presolved_plan, solver_plan, warm_start_pays
from .presolve.finding import reduce_for_solver
from .presolve.reduction import Reduction
from .session import MAX_STAGED, StagedSession, idle_sessions, take_idle

MIN_SHARED_WORK = 200_000  # flops of a batch from which a nominal basis is worth loading
SOLVER_CALLS = 100  # that a Solver is expected to get

EngineChoice = Callable[[Problems], bool]


def solve_linear(problems: Problems, settings: Settings, options: RunOptions) -> Answers:
    if problems.count == 0:
        return Answers.allocate(0, problems)
    if answers := _solve_staged(problems, settings, options.deadline):
        return answers
    return BatchRun(problems, settings, options, make_plan(problems, settings)).run(solve_by_simplex)


def solve_by_simplex(problem: Problems, settings: Settings, options: RunOptions) -> Answers:
    """One problem, without propagation: that has been tried, or would leave no basis for others to start from."""
    plan = make_plan(problem, settings)._replace(shortcut=None)
    return _solve_staged(problem, settings, options.deadline) or BatchRun(problem, settings, options, plan).run()


def propagate(problem: Problems, settings: Settings, options: RunOptions) -> Answers | None:
    """The answer to one sparse problem, if bound propagation proves it infeasible. That is quicker than presolve."""
    plan = make_plan(problem, settings)._replace(has_engine=False)
    answers = BatchRun(problem, settings, options._replace(progress=None), plan).run()
    return answers if answers.status[0] == INFEASIBLE else None


def solve_presolved(reduction: Reduction, reduced: Problems, settings: Settings, options: RunOptions) -> Answers:
    """`reduced` are the reduction's problems, in the form for the engine that is to solve them."""
    plan = presolved_plan(reduction.problems, make_plan(reduced, settings))
    return BatchRun(reduction.problems, settings, options, plan, reduction).run(solve_by_simplex)


def postsolve(reduction: Reduction, answers: Answers, settings: Settings, options: RunOptions) -> Answers:
    """From answers to the reduced problems that were found elsewhere."""
    if reduction.problems.count == 0:
        return Answers.allocate(0, reduction.problems)
    m, n = reduction.shape
    plan = presolved_plan(reduction.problems, SolvePlan(m, n, nonzeros=reduction.nonzeros))
    return BatchRun(reduction.problems, settings, options, plan, reduction, Batch(**answers._asdict())).run()


def open_solver(problem: Problems, settings: Settings, basis: np.ndarray, is_sparse: EngineChoice) -> StagedSession:
    """The session of a Solver, given its problem's optimal basis."""
    reduction = (
        reduce_for_solver(problem.for_sparse_engine()) if may_presolve(problem, settings, SOLVER_CALLS) else None
    )
    solved = reduction.reduced if reduction else problem
    plan = solver_plan(solved.for_sparse_engine() if is_sparse(solved) else solved, settings)
    if reduction:
        plan = presolved_plan(reduction.problems, plan)
    if plan.is_sparse:
        problem = problem.for_sparse_engine()
    return StagedSession(plan, NEVER, problem, settings, basis, False, reduction)


def _solve_staged(problems: Problems, settings: Settings, deadline: Deadline) -> Answers | None:
    """None unless the call is small enough to be copied in and out, and to be done by one thread."""
    count = problems.count
    has_integers = problems.integrality is not None
    if count > (1 if has_integers else MAX_STAGED) or problems.pattern is not None or deadline.has_passed():
        return None
    work = count * flop_estimate(*problems.shape)
    may_share = work >= MIN_SHARED_WORK and warm_start_pays(problems)
    if work >= MIN_PARALLEL_WORK * (WARM_SPEEDUP if may_share else 1):
        return None
    integers = None if problems.integrality is None else problems.integrality.tobytes()
    kind = problems.shape, problems.maximize, problems.wants_slack, len(problems.operands), integers
    layout = count == 1, count < WIDTH, may_share, may_share and problems.operands["c"].shared
    idle = idle_sessions((kind, layout, settings))
    session = take_idle(idle) or _new_staged_session(problems, settings, deadline, may_share)
    if deadline is not NEVER:
        session.clock.start(deadline)
    answers = session.solve_anew(problems)
    idle.append(session)
    return answers


def _new_staged_session(like: Problems, settings: Settings, deadline: Deadline, may_share: bool) -> StagedSession:
    operands = {name: Operand([np.zeros(it.shape)], it.rank) for name, it in like.operands.items()}
    scratch = Problems((), operands, like.maximize, like.wants_slack, like.integrality)
    return StagedSession(make_plan(like, settings, may_share), deadline, scratch, settings, None, like.count > 1)
