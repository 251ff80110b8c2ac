"""Models whose reproduction numbers and equilibria have closed forms."""


def _deaths(rates):
    return {f"death_{key}": {"from": key, "rate": rate} for key, rate in rates.items()}


def seir_with_births(births="Lambda"):
    return {
        "compartments": ["S", "E", "I", "R"],
        "infected": ["E", "I"],
        "parameters": dict.fromkeys(["beta", "kappa", "gamma", "mu", "Lambda"]),
        "define": {"N": "S + E + I + R"},
        "flows": {
            "birth": {"to": "S", "flux": births},
            "infection": {"from": "S", "to": "E", "flux": "beta * S * I / N", "new_infection": True},
            "onset": {"from": "E", "to": "I", "rate": "kappa"},
            "recovery": {"from": "I", "to": "R", "rate": "gamma"},
            **_deaths(dict.fromkeys("SEIR", "mu")),
        },
    }


SEIR_VALUES = {"beta": 0.5, "kappa": 0.2, "gamma": 0.1, "mu": 1e-4, "Lambda": 100}
SEIR_R0 = 0.5 * 0.2 / (0.2 + 1e-4) / (0.1 + 1e-4)

# Ross and Macdonald's model. People are a closed population, and mosquitoes an open one.
HOST_VECTOR = {
    "compartments": ["S_h", "I_h", "S_v", "I_v"],
    "infected": ["I_h", "I_v"],
    "parameters": dict.fromkeys(["a", "b", "c", "r", "g", "hatching"]),
    "define": {"H": "S_h + I_h"},
    "flows": {
        "bite": {"from": "S_h", "to": "I_h", "rate": "a * b * I_v / H", "new_infection": True},
        "recovery": {"from": "I_h", "to": "S_h", "rate": "r"},
        "hatch": {"to": "S_v", "flux": "hatching"},
        "meal": {"from": "S_v", "to": "I_v", "rate": "a * c * I_h / H", "new_infection": True},
        **_deaths({"S_v": "g", "I_v": "g"}),
    },
}
HOST_VECTOR_VALUES = {"a": 0.3, "b": 0.5, "c": 0.4, "r": 0.05, "g": 0.1, "hatching": 500}
HOST_VECTOR_START = {"S_h": 990, "I_h": 10, "S_v": 100}


def groups(contacts):
    """SIR in several groups, where `contacts[i][j]` is the rate at which group j infects group i."""
    size = range(len(contacts))
    flows = {}
    for i in size:
        force = " + ".join(f"{contacts[i][j]} * I{j} / N{j}" for j in size)
        flows[f"infection{i}"] = {"from": f"S{i}", "to": f"I{i}", "rate": force, "new_infection": True}
        flows[f"recovery{i}"] = {"from": f"I{i}", "to": f"R{i}", "rate": 0.1}
    return {
        "compartments": [f"{kind}{i}" for i in size for kind in "SIR"],
        "infected": [f"I{i}" for i in size],
        "define": {f"N{i}": f"S{i} + I{i} + R{i}" for i in size},
        "flows": flows,
    }
