"""Other solvers, each set up as its own documentation advises.

A peer takes a case and a tolerance. It returns a function from parameters, as (sample, stretch, parameter),
to the output, as (sample, day). Setting up and compiling are not timed.
"""

import operator
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from benchmarks.cases import Case
from epicore.formulas.tree import Expr, fold

Solver = Callable[[np.ndarray], np.ndarray]
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "neg": operator.neg}


def _translated(
    case: Case, states: Any, parameters: Any, number: Callable = float, operations: dict = _ARITHMETIC
) -> list[Any]:
    names = dict(zip(case.equations, states, strict=True)) | dict(zip(case.parameters, parameters, strict=True))

    def combine(node: Expr, args: list[Any]) -> Any:
        return operations[node.op](*args) if args else names[node.value] if node.op == "name" else number(node.value)

    memo: dict[Expr, Any] = {}
    return [fold(tree, combine, memo) for tree in case.equations.values()]


def _grids(case: Case) -> list[np.ndarray]:
    return [np.arange(first, last + 1.0) for first, last in pairwise([0, *case.ends])]


def python_derivative(case: Case) -> Callable:
    """Straight-line Python on plain floats, which is the fastest that a SciPy user can write."""
    import sympy

    states, parameters = sympy.symbols(f"y:{len(case.equations)}"), sympy.symbols(f"p:{len(case.parameters)}")
    function = sympy.lambdify([states, parameters], _translated(case, states, parameters), "math", cse=True)
    return lambda y, t, values: function(y.tolist(), values)


def odeint(case: Case, tolerance: float) -> Solver:
    from scipy import integrate

    derivative, grids = python_derivative(case), _grids(case)

    def one(stretches: np.ndarray) -> np.ndarray:
        state, parts = case.initial, [[0.0]]
        for grid, values in zip(grids, stretches, strict=True):
            rows = integrate.odeint(
                derivative, state, grid, (values.tolist(),), rtol=tolerance, atol=tolerance, mxstep=10**5
            )
            state = rows[-1]
            parts.append(rows[1:, -1])
        return np.concatenate(parts)

    return lambda table: np.array([one(stretches) for stretches in table])


def heyoka(case: Case, tolerance: float, batch: int) -> Solver:
    import heyoka as hy

    states = hy.make_vars(*(f"y{index}" for index in range(len(case.equations))))
    right_sides = _translated(case, states, [hy.par[index] for index in range(len(case.parameters))], hy.expression)
    initial = np.repeat(case.initial[:, None], batch, axis=1)
    options = {"tol": tolerance, "fast_math": True, "compact_mode": len(states) > 20}
    integrator = hy.taylor_adaptive_batch(list(zip(states, right_sides, strict=True)), initial, **options)
    grids = [np.repeat(grid[:, None], batch, axis=1) for grid in _grids(case)]

    def solve(table: np.ndarray) -> np.ndarray:
        output = np.empty((len(table), case.days + 1))
        for first in range(0, len(table), batch):
            integrator.set_time(0.0)
            integrator.state[:] = initial
            for stretch, grid in enumerate(grids):
                integrator.pars[:] = table[first : first + batch, stretch].T
                rows = integrator.propagate_grid(grid)[-1]
                output[first : first + batch, int(grid[0, 0]) : int(grid[-1, 0]) + 1] = rows[:, -1].T
        return output

    return solve


def diffrax(case: Case, tolerance: float) -> Solver:
    import jax

    jax.config.update("jax_enable_x64", True)
    import diffrax as dx
    import jax.numpy as jnp

    term = dx.ODETerm(lambda t, y, values: jnp.stack(_translated(case, y, values)))
    method, control = dx.Kvaerno5() if case.is_stiff else dx.Tsit5(), dx.PIDController(tolerance, tolerance)

    @jax.jit
    @jax.vmap
    def solve(stretches: Any) -> Any:
        state, parts = jnp.asarray(case.initial), [jnp.zeros(1)]
        for grid, values in zip(_grids(case), stretches, strict=True):
            saved = dx.SaveAt(subs=[dx.SubSaveAt(ts=grid[1:], fn=lambda t, y, args: y[-1]), dx.SubSaveAt(t1=True)])
            solution = dx.diffeqsolve(
                term, method, grid[0], grid[-1], None, state, values, saveat=saved, stepsize_controller=control
            )
            state = solution.ys[1][0]
            parts.append(solution.ys[0])
        return jnp.concatenate(parts)

    return lambda table: np.asarray(solve(table))


def roadrunner(case: Case, tolerance: float) -> Solver:
    import roadrunner as rr

    runner = rr.RoadRunner(_sbml(case))
    runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = tolerance
    runner.integrator.stiff = case.is_stiff
    runner.timeCourseSelections = [f"y{len(case.equations) - 1}"]
    known = runner.model.getGlobalParameterIds()
    places = np.array([known.index(f"p{index}") for index in range(len(case.parameters))], dtype=np.int32)

    def one(stretches: np.ndarray) -> np.ndarray:
        runner.reset()
        parts = [[0.0]]
        for (first, last), values in zip(pairwise([0, *case.ends]), stretches, strict=True):
            runner.model.setGlobalParameterValues(places, values)
            parts.append(np.array(runner.simulate(first, last, last - first + 1))[1:, 0])
        return np.concatenate(parts)

    return lambda table: np.array([one(stretches) for stretches in table])


def _sbml(case: Case) -> str:
    tags = {"+": "plus", "-": "minus", "*": "times", "/": "divide", "neg": "minus"}
    operations = {op: lambda *args, tag=tag: f"<apply><{tag}/>{''.join(args)}</apply>" for op, tag in tags.items()}
    states, parameters = (
        [f"<ci>{letter}{i}</ci>" for i in range(len(names))]
        for letter, names in (("y", case.equations), ("p", case.parameters))
    )
    rules = _translated(case, states, parameters, lambda value: f"<cn>{value!r}</cn>", operations)
    declared = [f'<parameter id="y{i}" value="{value}" constant="false"/>' for i, value in enumerate(case.initial)]
    declared += [f'<parameter id="p{i}" value="1" constant="true"/>' for i in range(len(parameters))]
    math = '<math xmlns="http://www.w3.org/1998/Math/MathML">'
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="m">'
        f"<listOfParameters>{''.join(declared)}</listOfParameters><listOfRules>"
        + "".join(f'<rateRule variable="y{i}">{math}{rule}</math></rateRule>' for i, rule in enumerate(rules))
        + "</listOfRules></model></sbml>"
    )
