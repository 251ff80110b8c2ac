"""The part of a kernel that all methods share: blocks of samples, stretches, steps and saving.

Its arguments are those of `kernels.Kernel.__call__`. Arrays have lanes innermost, except for the
result, which has days innermost.
"""

from collections.abc import Callable
from typing import Protocol

from llvmlite import ir

from epicore.engine.codegen import Function, emit_function
from epicore.engine.dynamics import Dynamics
from epicore.engine.simd import DOUBLE, INDEX, LANES, NUMBERS, POINTER, Array, Code, Index, Lanes, Position, Variable
from epicore.engine.status import Status

ENTRY = "solve"
_FIRST_STEP = 0.05
_SHORTEST_STEP = 1e-12  # As a share of the time so far.
# Errors are relative down to this many people. The floor is higher on a stretch's first day, because
# a compartment that starts from nothing has no size to be relative to.
_FLOOR, _FIRST_DAY_FLOOR = 1e-8, 1e-3
# The shortest step may cross a jump in a rate at the cost of a small part of one person.
_JUMP_FLOOR = 1e7


class Method(Protocol):
    def restart(self) -> None:
        """Begin a stretch, in which the slots are constant."""

    def step(self, active: Lanes) -> None:
        """Try one step in the active lanes."""


class Driver:
    def __init__(self, module: ir.Module, dynamics: Dynamics) -> None:
        self.dynamics, self.size = dynamics, len(dynamics.states)
        self.code = code = Code(module, ENTRY, [*[INDEX] * 4, *[DOUBLE] * 2, *[POINTER] * 8])
        self.y, self.slots = code.array(self.size), code.array(len(dynamics.slots))
        self.t, self.h, self.next_day, self.status, self.culprit = (Variable(code, 0) for _ in range(5))
        formulas = [*dynamics.derivatives, *dynamics.outflows]
        self.derivatives: Function = emit_function(code, "derivatives", dynamics, list(enumerate(formulas)))

    def emit(self, make_method: Callable[["Driver"], Method]) -> None:
        code, builder = self.code, self.code.builder
        blocks, stretches, self._days, self._saved_count = (Index(code, arg) for arg in code.function.args[:4])
        tolerance, budget = (Lanes(code, code.spread(arg)) for arg in code.function.args[4:6])
        self._strictness = 1 / (tolerance * tolerance)
        initial, units, slots, ends, verdicts, self.workspace = (Array(code, arg) for arg in code.function.args[6:12])
        self._saved, self._result = code.function.args[12:]
        self._samples = blocks * LANES
        row_length = Lanes(code, code.spread(builder.sitofp(self._days.value, DOUBLE)))
        self._rows = Lanes(code, ir.Constant(NUMBERS, [float(lane) for lane in range(LANES)])) * row_length
        method, steps, slot_count = make_method(self), Variable(code, 0), len(self.dynamics.slots)

        with code.loop(blocks) as self._block:
            self._unit = units[self._block]
            self._begin(initial, blocks)
            steps.set(0)
            with code.loop(stretches) as stretch:
                with code.loop(slot_count) as slot:
                    self.slots[slot] = slots[(slot * stretches + stretch) * blocks + self._block]
                self.start, self.end = self.t.get(), ends[stretch * blocks + self._block]
                self.h.set(code.lower(self.h.get(), 1))
                method.restart()
                with code.while_any(lambda: (self.t.get() < self.end) & (self.status.get() <= Status.OK)) as active:
                    method.step(active)
                    steps.set(steps.get() + 1, active)
                    self.status.set(Status.TOO_MANY_STEPS, active & (steps.get() > budget))
            for row, variable in enumerate((self.status, self.t, self.culprit)):
                verdicts[blocks * row + self._block] = variable.get()
        code.finish()

    def _begin(self, initial: Array, blocks: Index) -> None:
        with self.code.loop(self.size) as state:
            self.y[state] = initial[state * blocks + self._block]
        for variable in (self.t, self.next_day, self.status, self.culprit):
            variable.set(0)
        self.h.set(_FIRST_STEP)
        self.save_until(self.t.get(), lambda state, day: self.y[state])

    def each_saved(self, emit: Callable[[Index, Index], None]) -> None:
        """Emit a loop over the states that the caller asked for: their position, and their index."""
        code = self.code
        with code.loop(self._saved_count) as position:
            address = code.builder.gep(self._saved, [position.value], source_etype=INDEX)
            emit(position, Index(code, code.builder.load(address, typ=INDEX)))

    def save_until(self, time: Lanes, value: Callable[[Index, Lanes], Lanes]) -> None:
        """Store `value(state, day)` for each whole day up to `time` that is not yet stored."""
        with self.code.while_any(lambda: self.next_day.get() <= time) as due:
            day = self.next_day.get()

            def store(position: Index, state: Index) -> None:
                first = (position * self._samples + self._block * LANES) * self._days
                self.code.scatter(self._result, first, self._rows + day, value(state, day), due)

            self.each_saved(store)
            self.next_day.set(day + 1, due)

    def trial_step(self, limit: Lanes) -> tuple[Lanes, Lanes]:
        """The size of the next step, and the time that it reaches, which is exactly `limit` at most."""
        code, t = self.code, self.t.get()
        h = code.lower(self.h.get(), self.dynamics.longest_step)
        reaches_limit = h * 1.01 >= limit - t
        return code.select(reaches_limit, limit - t, h), code.select(reaches_limit, limit, t + h)

    def judge(self, active: Lanes, h: Lanes, error: Callable[[Position], Lanes], proposed: Array, order: int) -> Lanes:
        """Return where this step is accepted, and choose the size of the next."""
        code, t = self.code, self.t.get()
        shortest = _SHORTEST_STEP * (t + 1)
        is_shortest = h <= 2 * shortest
        floor = self._unit * code.select(t < self.start + 1, _FIRST_DAY_FLOOR, _FLOOR)
        norm = self._error_norm(error, proposed, code.select(is_shortest, _JUMP_FLOOR, floor))
        accepted = active & (norm <= 1)
        self.status.set(Status.NOT_FINITE, active & is_shortest & ~accepted)

        factor = 0.9 * code.rough_power(code.lower(norm, 1e30), -0.5 / order)
        proposal = code.higher(h * code.lower(code.higher(factor, 0.2), 5), shortest)
        # A step cut short by a boundary says little about the step that follows.
        self.h.set(code.select(accepted & (factor > 1), code.higher(proposal, self.h.get()), proposal), active)
        return accepted

    def _error_norm(self, error: Callable[[Position], Lanes], proposed: Array, floor: Lanes) -> Lanes:
        """The sum of squares of the errors, each as a share of what is allowed."""
        code = self.code
        norm = Variable(code, 0)
        with code.loop(self.size) as state:
            size = code.higher(abs(self.y[state]), abs(proposed[state])) + floor
            ratio = error(state) * code.rough_reciprocal(size)
            norm.set(norm.get() + ratio * ratio)
        return norm.get() * self._strictness
