"""Flattens a fitted recipe into instructions. A plan holds no run's state, so it can be reused."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

import attrs

from swarmkit.engine import codes
from swarmkit.engine.housekeeping import FreshStart, Outdated, Pieces, Scheduled
from swarmkit.kit.declare import Operator, declaration
from swarmkit.kit.fields import Sizes
from swarmkit.recipes.checks import at_both_ends, sized_for
from swarmkit.recipes.model import Recipe, Step
from swarmkit.recipes.schedule import Schedule

# Checkpoints and seeded results depend on these two.
LARGEST_TABLE_IN_CACHE, PIECE_CELLS = 2**15, 2**10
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


def sizes_of(recipe: Recipe, dim: int, objectives: int, max_evals: int | None) -> Sizes:
    """The sizes of a run of a fitted recipe."""
    population = int(recipe.population.base)
    sizes = Sizes(population, population, dim, objectives, max_evals)
    return attrs.evolve(sizes, rows=_capacity(recipe, sizes))


def _capacity(recipe: Recipe, sizes: Sizes) -> int:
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
        sizes = sizes_of(recipe, dim, objectives, max_evals)
        planner = _Planner(Plan(sizes), sizes)
        planner.steps(recipe.setup)
        top = len(planner.plan.instructions)
        planner.emit(codes.BEGIN_ITERATION)
        planner.steps(recipe.loop)
        planner.emit(codes.END_ITERATION).jump = top
        recipe.memo[key] = planner.plan
    return cast(Plan, recipe.memo[key])


def _is_rowwise(step: Step) -> bool:
    return bool(step.operator and step.operator.rowwise and not step.when and not step.unless)


@attrs.frozen
class _Planner:
    plan: Plan
    sizes: Sizes
    family: tuple[int, ...] = ()
    depth: int = 0
    serial: bool = False

    def emit(self, code: int, unit: Unit | None = None) -> Instruction:
        self.plan.instructions.append(Instruction(code, unit))
        return self.plan.instructions[-1]

    def land(self, jumps: list[Instruction]) -> None:
        """Aim these jumps at the next instruction."""
        for instruction in jumps:
            instruction.jump = len(self.plan.instructions)

    def steps(self, steps: tuple[Step, ...]) -> None:
        large = self.sizes.rows * self.sizes.dim > LARGEST_TABLE_IN_CACHE and not self.serial
        for rowwise, group in itertools.groupby(steps, _is_rowwise):
            run = tuple(group)
            if rowwise and large and len(run) > 1:
                self._in_pieces(run)
            else:
                self._in_turn(run)

    def _in_pieces(self, steps: tuple[Step, ...]) -> None:
        units = [self._unit(step) for step in steps]
        with self._looping(self._own(Pieces, {"rows": max(PIECE_CELLS // self.sizes.dim, 1)})):
            for unit in units:
                self.emit(codes.CALL, unit)
        self._after(*steps)

    def _after(self, *steps: Step) -> None:
        """`check` cannot know that an `evaluate` under a condition runs; a front relies on it."""
        writes = [step.operator.writes for step in steps if step.operator]
        if self.sizes.objectives > 1 and any("position" in w and "score" not in w for w in writes):
            self.emit(codes.CALL, self._own(Outdated, {}))

    def _in_turn(self, steps: tuple[Step, ...]) -> None:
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
            self._after(step)
            self.emit(codes.GATE)
        else:
            self.emit(codes.CALL, self._unit(step))
            self._after(step)

    def _block(self, step: Step) -> None:
        unit = self._unit(step)
        inner = attrs.evolve(self, depth=self.depth + 1, serial=self.serial or unit.operator.serial)
        with self._looping(unit) as exits:
            self._after(step)
            inner.steps(step.steps)
            exits += [self.emit(codes.JUMP_IF, self._unit(test)) for test in step.until]
        self._after(step)

    @contextmanager
    def _looping(self, block: Unit) -> Iterator[list[Instruction]]:
        """What is emitted inside is the block's body. Jumps added to the list leave the block."""
        self.plan.depth = max(self.plan.depth, self.depth + 1)
        self.emit(codes.ENTER)
        to_turn = self.emit(codes.JUMP)
        top, exits = len(self.plan.instructions), list[Instruction]()
        yield exits
        self.land([to_turn])
        self.emit(codes.TURN, block).jump = top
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
