from ..model.fleet import Fleet

class Relaxation:
    def __init__(self, fleet: Fleet) -> None: ...
    def least_of_unit(
        self, unit: int, cost_weight: float, emission_weight: float, price: float, gap: float = 0
    ) -> tuple[float, float, float]: ...
