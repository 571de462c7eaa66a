"""Shoal and its peers, each set up for one problem on the same mesh.

A solver is a function from a looseness, in which smaller is more accurate, to the solution at the
output times and the seconds that it took, compiling apart.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import spatial
from odes.expressions import assignments, evaluator
from odes.jit import SCALAR_LIBRARY
from spatial.system import System, block_diagonal

Solver = Callable[[float], tuple[np.ndarray, float]]


def shoal(problem: spatial.Problem, times: np.ndarray, **options: Any) -> Solver:
    def solve(tolerance: float) -> tuple[np.ndarray, float]:
        result = spatial.simulate(problem, times[-1], times, tolerance, **options)
        states = problem.model.states
        frames = [
            np.column_stack([frame.fields[name] for name in states]) for frame in result.frames
        ]
        return np.array(frames), result.solve_seconds

    return solve


def scipy_bdf(problem: spatial.Problem, times: np.ndarray) -> Solver:
    """With the analytic sparse Jacobian. Assembling the operator is not counted."""
    from scipy.integrate import solve_ivp

    system = System(problem)
    moving, start = system.transport_matrix(0.0), system.start()

    def rates(t: float, y: np.ndarray) -> np.ndarray:
        return moving @ y + system.evaluate(system.sources, t, y.reshape(start.shape)).ravel()

    def jacobian(t: float, y: np.ndarray) -> Any:
        return (moving + block_diagonal(system.source_jacobian(t, y.reshape(start.shape)))).tocsc()

    def solve(tolerance: float) -> tuple[np.ndarray, float]:
        began = time.perf_counter()
        done = solve_ivp(
            rates,
            times[[0, -1]],
            start.ravel(),
            "BDF",
            times,
            jac=jacobian,
            rtol=tolerance,
            atol=tolerance / 100,
        )
        return done.y.T.reshape(-1, *start.shape), time.perf_counter() - began

    return solve


def py_pde(problem: spatial.Problem, times: np.ndarray) -> Solver:
    """Its adaptive Runge-Kutta, on a fused Numba right-hand side.

    Its Euler needs ten times the stable number of steps for this accuracy, and its Adams-Bashforth
    evaluates more often for a stable step.
    """
    import pde

    grid, states = problem.mesh.grid, problem.model.states
    assert grid is not None
    space = pde.CartesianGrid([edges[[0, -1]] for edges in grid.edges[::-1]], grid.shape[::-1])
    start = System(problem).start().T.reshape(-1, *space.shape)
    values = np.array(
        [np.broadcast_to(v, problem.mesh.size) for v in problem.values_at(0).values()]
    ).reshape(-1, problem.mesh.size)
    diffusion = [float(problem.diffusion[state]) for state in states]
    react = _compiled_reaction(problem, diffusion)

    class Equation(pde.PDEBase):
        def evolution_rate(self, state: Any, t: float = 0) -> Any:
            raise NotImplementedError("only the compiled form is timed")

        def make_evolution_rate(self, state: Any, backend: Any) -> Any:
            laplace = space.make_operator("laplace", bc={"derivative": 0}, backend=backend)

            def rate(data: np.ndarray, t: float) -> np.ndarray:
                data, out = np.ascontiguousarray(data), np.empty(data.shape)
                for index in range(len(data)):
                    laplace(data[index], out[index])
                react(data.reshape(len(data), -1), values, out.reshape(len(data), -1))
                return out

            return rate

    def solve(tolerance: float) -> tuple[np.ndarray, float]:
        state = pde.FieldCollection([pde.ScalarField(space, part) for part in start])
        stable = 0.45 / (max(diffusion) * (space.discretization**-2.0).sum())
        solver = pde.RungeKuttaSolver(
            Equation(), backend="numba", adaptive=True, tolerance=tolerance
        )
        advance = solver.make_stepper(state, dt=stable)
        advance(state.copy(), 0.0, stable)
        frames, began = [state.data.copy()], time.perf_counter()
        for before, after in zip(times, times[1:], strict=False):
            advance(state, before, after)
            frames.append(state.data.copy())
        seconds = time.perf_counter() - began
        return np.array(frames).reshape(len(times), len(states), -1).transpose(0, 2, 1), seconds

    return solve


def _compiled_reaction(problem: spatial.Problem, diffusion: list[float]) -> Any:
    """out = diffusion * out + reaction."""
    model = problem.model
    names = {name: f"y[{k}, i]" for k, name in enumerate(model.states)}
    names |= {name: f"p[{k}, i]" for k, name in enumerate(model.parameters)}
    lines, rates = assignments(model.rates, names)
    lines += [
        f"out[{k}, i] = {diffusion[k]} * out[{k}, i] + {rate}" for k, rate in enumerate(rates)
    ]
    head = "@njit(fastmath=True)\ndef react(y, p, out):\n    for i in range(y.shape[1]):"
    namespace: dict[str, Any] = {}
    exec(SCALAR_LIBRARY + "\n        ".join([head, *lines]), namespace)
    return namespace["react"]


def fipy_coupled(problem: spatial.Problem, times: np.ndarray) -> Solver:
    """Coupled equations, the reaction linearised into implicit sources, and a direct solver."""
    import fipy

    grid, model = problem.mesh.grid, problem.model
    assert grid is not None
    sizes = {f"n{axis}": count for axis, count in zip("xyz", grid.shape, strict=False)}
    sizes |= {f"d{axis}": widths[0] for axis, widths in zip("xyz", grid.widths, strict=False)}
    mesh = (fipy.Grid2D if len(grid.shape) == 2 else fipy.Grid3D)(**sizes)
    start, count = System(problem).start(), len(model.states)
    local = evaluator([*model.rates, *model.jacobian], [*model.states, *model.parameters])

    def solve(step: float) -> tuple[np.ndarray, float]:
        began = time.perf_counter()
        states = [fipy.CellVariable(mesh, value=column.copy(), hasOld=True) for column in start.T]
        rest, *slopes = (
            [fipy.CellVariable(mesh, value=0.0) for _ in states] for _ in range(count + 1)
        )
        equations = [
            fipy.TransientTerm(var=state)
            == fipy.DiffusionTerm(float(problem.diffusion[name]), var=state)
            + sum(
                fipy.ImplicitSourceTerm(slope, var=other)
                for slope, other in zip(row, states, strict=True)
            )
            + source
            for name, state, row, source in zip(model.states, states, slopes, rest, strict=True)
        ]
        coupled = equations[0]
        for equation in equations[1:]:
            coupled = coupled & equation
        solver = fipy.LinearLUSolver(tolerance=1e-10, criterion="initial")
        frames, steps = [start], int(np.ceil(times[1] / step - 1e-9))
        for _ in range(steps * (len(times) - 1)):
            now = [state.value.copy() for state in states]
            values = local(*now, *problem.values_at(0).values())
            for index, state in enumerate(states):
                row = values[count * (index + 1) :][:count]
                for slope, value in zip(slopes[index], row, strict=True):
                    slope.value = value
                rest[index].value = values[index] - sum(
                    a * b for a, b in zip(row, now, strict=True)
                )
                state.updateOld()
            coupled.solve(dt=times[1] / steps, solver=solver)
            frames.append(np.column_stack([state.value for state in states]))
        return np.array(frames[::steps]), time.perf_counter() - began

    return solve
