"""Cooling agents. The figures are for one exposed 18650, and scale up with the cell."""

import math
from dataclasses import dataclass, replace

from coreward_model.cell import Cell

WATER_J_LK = 4180.0
_TESTED_AREA_M2 = 3.75e-3
_TESTED_VOLUME_M3 = 17e-6


@dataclass(frozen=True)
class Agent:
    name: str
    label: str
    convection_w_m2k: float
    temperature_c: float
    flow_l_s: float = 0.0
    flow_kg_s: float = 0.0
    bath_l: float = math.inf
    lasts_s: float = math.inf


# Coefficients, the jet's flow and the bath are those of Lazarenko et al. 2025; 200 is the cautious value for
# immersion. The CO₂ flow is an estimate for a 2 kg extinguisher, and air is a fan's usual coefficient.
AGENTS = {
    agent.name: agent
    for agent in (
        Agent("water-jet", "Water jet", 200.0, 20.0, flow_l_s=0.024),
        Agent("immersion", "Immersion", 200.0, 20.0, bath_l=0.89),
        Agent("co2-burst", "CO₂ for 10 s", 50.0, -80.0, flow_kg_s=0.2, lasts_s=10.0),
        Agent("air", "Fan", 40.0, 20.0),
        Agent("co2", "CO₂ without end", 50.0, -80.0, flow_kg_s=0.2),
    )
}
PRACTICAL = ("water-jet", "immersion", "co2-burst", "air")
"""What advice chooses from, in order of preference: no extinguisher gives CO₂ without end."""


def sized_for(agent: Agent, cell: Cell) -> Agent:
    """The agent with its flow scaled to the cell's area, and its bath to the cell's volume."""
    volume_m3 = cell.area_m2 * cell.depth_m / (2 if cell.shape == "cylinder" else 1)
    return replace(
        agent,
        flow_l_s=agent.flow_l_s * max(1.0, cell.area_m2 / _TESTED_AREA_M2),
        bath_l=agent.bath_l * max(1.0, volume_m3 / _TESTED_VOLUME_M3),
    )
