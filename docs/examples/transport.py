"""Plan whole truckloads from two depots to three shops, within the depots' and roads' capacities.

Opening a road has a fixed cost, so the cost is not linear. What the north depot does not deliver
comes from the south, which meets every demand exactly without an equality constraint.
"""

import swarmkit

DEMAND = {"Ash": 18, "Birch": 25, "Cedar": 12}
STOCK = {"north": 30, "south": 35}
PRICE = {"north": {"Ash": 4, "Birch": 6, "Cedar": 9}, "south": {"Ash": 7, "Birch": 8, "Cedar": 5}}
ROAD_CAPACITY, ROAD_OPENING = 20, 15


def plan(from_north):
    from_south = {shop: DEMAND[shop] - loads for shop, loads in from_north.items()}
    return {"north": from_north, "south": from_south}


def cost(from_north):
    return sum(
        PRICE[depot][shop] * loads + ROAD_OPENING
        for depot, deliveries in plan(from_north).items()
        for shop, loads in deliveries.items()
        if loads
    )


def over_stock(from_north):
    return [sum(sent.values()) - STOCK[depot] for depot, sent in plan(from_north).items()]


def road_loads(from_north):
    return [loads for sent in plan(from_north).values() for loads in sent.values()]


result = swarmkit.minimize(
    cost,
    {shop: swarmkit.Integer(0, loads) for shop, loads in DEMAND.items()},
    constraints=[over_stock, swarmkit.Constraint(road_loads, high=ROAD_CAPACITY)],
    max_evals=3000,
    seed=1,
)

print(f"cost {result.fun:g}, {'feasible' if result.feasible else 'NOT feasible'}")
for depot, deliveries in plan(result.x).items():
    print(f"from {depot}: {deliveries}")
