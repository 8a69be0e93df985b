"""`coreward cool`."""

import dataclasses
from typing import Annotated, Literal

import typer

from coreward.cellfile import load_cell
from coreward.cli.options import CellOption, number
from coreward.cli.output import JsonFlag, print_json
from coreward.errors import InputError
from coreward.text import one_line
from coreward.wording import ESTIMATE_NOTE, NO_AGENT, amount, duration
from coreward_model.agents import AGENTS, PRACTICAL, sized_for
from coreward_model.cooling import LONGEST_S, TARGET_C, HotCell, Plan, best, plan
from coreward_model.presets import DEFAULT_PRESET, INERT

AgentName = Literal["water-jet", "immersion", "co2", "co2-burst", "air"]


def cool(
    start_c: Annotated[float, number("--start", -50, 1000, "The cell's temperature, °C.")],
    cell: CellOption = DEFAULT_PRESET,
    core_c: Annotated[float | None, number("--core", -50, 1000, "The core, °C, if not as --start.")] = None,
    target_c: Annotated[float, number("--target", -200, 1000, "To stay below afterwards, °C.")] = TARGET_C,
    agent: Annotated[AgentName | None, typer.Option(help="One agent, rather than the best.")] = None,
    agent_c: Annotated[
        float | None, number("--agent-temp", -270, 200, "The agent's temperature, °C.")
    ] = None,
    bath_l: Annotated[float | None, number("--bath", 0.001, 1e6, "Litres of water, for immersion.")] = None,
    rate_k_s: Annotated[float, number("--rate", 0, 1000, "How fast it is rising now, K/s.")] = 0.0,
    stop_s: Annotated[float | None, number("--stop-after", 0.1, LONGEST_S, "Rebound after this, s.")] = None,
    inert: Annotated[bool, typer.Option("--inert", help="A discharged cell, with no self-heating.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """What cooling does a hot cell need?"""
    if agent_c is not None and agent is None:
        raise InputError("--agent-temp is the temperature of one agent; name it with --agent")
    if bath_l is not None and agent not in (None, "immersion"):
        raise InputError("--bath is for --agent immersion")
    kind = load_cell(cell)
    kind = dataclasses.replace(kind, chemistry=INERT) if inert else kind
    hot = HotCell(kind, start_c, start_c if core_c is None else core_c, rate_k_s * kind.heat_capacity_j_k)
    plans = []
    for name in [agent] if agent else PRACTICAL:
        chosen = sized_for(AGENTS[name], kind)
        if agent_c is not None:
            chosen = dataclasses.replace(chosen, temperature_c=agent_c)
        if bath_l is not None and name == "immersion":
            chosen = dataclasses.replace(chosen, bath_l=bath_l)
        plans.append(plan(hot, chosen, target_c, stop_s))
    advised = best(plans)
    if as_json:
        compared = {} if agent else {"advised": advised and advised.agent, "agents": plans}
        print_json({"cell": kind.name} | vars(advised or plans[0]) | compared | {"note": ESTIMATE_NOTE})
        return
    print(f"{one_line(kind.name)} at {start_c:g} °C, to stay at or below {target_c:g} °C (modelled)\n")
    for one in plans:
        print("\n    ".join(_lines(one, kind.critical_c)))
    if not agent and advised and advised.time_s:
        print(f"\nBest: {advised.label}.")
    elif not agent and not advised and any("cannot stop" in one.verdict for one in plans):
        print(f"\n{NO_AGENT}")
    print(ESTIMATE_NOTE)


def _lines(one: Plan, critical_c: float) -> list[str]:
    if one.time_s:
        amounts = [(one.volume_l, "l"), (one.mass_kg, "kg"), (one.heat_j / 1000, "kJ removed")]
        listed = ", ".join(f"{amount(value)} {unit}" for value, unit in amounts if value)
        lines = [f"{one.label}: {one.time_s:.0f} s, {listed}"]
    else:
        lines = [f"{one.label}: {one.verdict}"]
    if one.least_power_w >= 0.01 and one.least_convection_w_m2k is not None:
        least = f"{amount(one.least_power_w)} W, or {amount(one.least_convection_w_m2k)} W/m²/K"
        lines.append(f"While the heating goes on, to stop the rise takes at least {least}.")
    if one.latest_start_s is not None:
        lines.append(
            f"Start within {duration(one.latest_start_s, down=True)} to stay below {critical_c:g} °C."
        )
    if rebound := one.rebound:
        stopped = f"Stopped after {rebound.stopped_s:.0f} s"
        if rebound.core_peak_c is None:
            lines.append(f"{stopped}, the cell runs away.")
        else:
            surface = f"from {rebound.surface_at_stop_c:.0f} to {rebound.surface_peak_c:.0f} °C"
            lines.append(
                f"{stopped}, the surface rebounds {surface}; the core is up to {rebound.core_peak_c:.0f} °C."
            )
    return lines
