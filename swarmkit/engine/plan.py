"""Flattens a fitted recipe into instructions. A plan holds no run's state, so it can be reused."""

from collections.abc import Mapping
from typing import Any, cast

import attrs

from swarmkit.engine import codes
from swarmkit.engine.housekeeping import FreshStart, Scheduled
from swarmkit.kit.declare import Operator, declaration
from swarmkit.kit.fields import Sizes
from swarmkit.recipes.checks import at_both_ends, sized_for
from swarmkit.recipes.model import Recipe, Step
from swarmkit.recipes.schedule import Schedule

_EVALUATING = {"position": codes.EVALUATE_POSITIONS, "memory": codes.EVALUATE_MEMORIES}


@attrs.frozen(eq=False)
class Unit:
    """One use of an operator, which gets a state of its own."""

    operator: Operator
    params: Mapping[str, Any]
    sizes: Sizes
    place: str = ""
    family: tuple[int, ...] = ()
    """The `fresh` recipes that it is inside. Each has its own copy of the arrays it provides."""
    sets: "tuple[Unit, str] | None" = None
    """For a schedule, the parameter that it sets."""


@attrs.define
class Instruction:
    code: int
    unit: Unit | None = None
    jump: int = 0


@attrs.define
class Plan:
    sizes: Sizes
    instructions: list[Instruction] = attrs.field(factory=list)
    units: list[Unit] = attrs.field(factory=list)
    depth: int = 0
    memo: dict[Any, Any] = attrs.field(factory=dict)


def capacity(recipe: Recipe, sizes: Sizes) -> int:
    """The most rows that the recipe's steps can bring to life."""

    def asked(steps: tuple[Step, ...], sizes: Sizes) -> int:
        most = sizes.population
        for step in steps:
            if step.operator and hasattr(step.operator.cls, "capacity"):
                ends = at_both_ends(step.operator, step)
                most = max(most, *(int(end.capacity(sizes)) for end in ends))
            nested = step.when + step.unless + step.steps + step.until + step.otherwise
            most = max(most, asked(nested, sizes))
            if inner := step.recipe:
                own = sized_for(inner, sizes) if step.fresh else sizes
                most = max(most, asked(inner.setup * step.fresh + inner.loop, own))
        return most

    return asked(recipe.setup + recipe.loop, sizes)


def plan_of(recipe: Recipe, dim: int, objectives: int, max_evals: int | None) -> Plan:
    key = ("plan", dim, objectives, max_evals)
    if key not in recipe.memo:
        population = int(recipe.population.base)
        sizes = Sizes(population, population, dim, objectives, max_evals)
        sizes = attrs.evolve(sizes, rows=capacity(recipe, sizes))
        planner = _Planner(Plan(sizes), sizes)
        planner.steps(recipe.setup)
        top = len(planner.plan.instructions)
        planner.emit(codes.BEGIN_ITERATION)
        planner.steps(recipe.loop)
        planner.emit(codes.END_ITERATION).jump = top
        recipe.memo[key] = planner.plan
    return cast(Plan, recipe.memo[key])


@attrs.frozen
class _Planner:
    plan: Plan
    sizes: Sizes
    family: tuple[int, ...] = ()
    depth: int = 0

    def emit(self, code: int, unit: Unit | None = None) -> Instruction:
        self.plan.instructions.append(Instruction(code, unit))
        return self.plan.instructions[-1]

    def land(self, jumps: list[Instruction]) -> None:
        """Aim these jumps at the next instruction."""
        for instruction in jumps:
            instruction.jump = len(self.plan.instructions)

    def steps(self, steps: tuple[Step, ...]) -> None:
        for step in steps:
            skips = [self.emit(codes.JUMP_UNLESS, self._unit(test)) for test in step.when]
            skips += [self.emit(codes.JUMP_IF, self._unit(test)) for test in step.unless]
            self._body(step)
            past = [self.emit(codes.JUMP)] if step.otherwise else []
            self.land(skips)
            self.steps(step.otherwise)
            self.land(past)

    def _body(self, step: Step) -> None:
        if step.recipe:
            self._included(step.recipe, step.fresh)
        elif step.operator is None:
            self.steps(step.steps)
        elif step.operator.kind == "block":
            self._block(step)
        elif step.operator.evaluates:
            self.emit(_EVALUATING[step.operator.evaluates], self._unit(step))
            self.emit(codes.GATE)
        else:
            self.emit(codes.CALL, self._unit(step))

    def _block(self, step: Step) -> None:
        unit, inner = self._unit(step), attrs.evolve(self, depth=self.depth + 1)
        self.plan.depth = max(self.plan.depth, inner.depth)
        self.emit(codes.ENTER)
        to_turn = self.emit(codes.JUMP)
        top = len(self.plan.instructions)
        inner.steps(step.steps)
        exits = [self.emit(codes.JUMP_IF, self._unit(test)) for test in step.until]
        self.land([to_turn])
        self.emit(codes.TURN, unit).jump = top
        self.land(exits)
        self.emit(codes.LEAVE)

    def _included(self, recipe: Recipe, fresh: bool) -> None:
        inner = self
        if fresh:
            family = (*self.family, len(self.plan.units))
            inner = attrs.evolve(self, sizes=sized_for(recipe, self.sizes), family=family)
            start = self._own(FreshStart, {"population": inner.sizes.population})
            begun = self.emit(codes.JUMP_UNLESS, start)
            inner.steps(recipe.setup)
            self.land([begun])
        inner.steps(recipe.loop)

    def _unit(self, step: Step) -> Unit:
        """Add the step's unit, and emit the schedules that must run before it."""
        assert step.operator
        params = step.effective
        schedules = {name: value for name, value in params.items() if isinstance(value, Schedule)}
        params.update({name: schedule.start for name, schedule in schedules.items()})
        unit = Unit(step.operator, params, self.sizes, step.place, self.family)
        self.plan.units.append(unit)
        for name in sorted(schedules):
            self.emit(codes.CALL, self._own(Scheduled, attrs.asdict(schedules[name]), (unit, name)))
        return unit

    def _own(self, cls: type, params: dict[str, Any], sets: tuple[Unit, str] | None = None) -> Unit:
        self.plan.units.append(
            Unit(cast(Operator, declaration(cls)), params, self.sizes, sets=sets)
        )
        return self.plan.units[-1]
