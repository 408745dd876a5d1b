"""The topics of the built-in experiments, in the order in which they are listed."""

from ibmlake.experiment.source import built_in, read_toml

# fmt: off
TOPICS = {
    "Collapse and recovery": (
        "turbidity-sweep", "dakos-folds", "early-warning", "noise-colour", "what-matters",
    ),
    "Managing a lake": ("biomanipulation", "managers-rule", "safe-limit", "fish-and-plants"),
    "Nutrients": ("critical-load", "sediment-delay", "floating-plants"),
    "Lakes with data": ("monitored-lake", "wingra",),
    "Evolution": ("hysteresis", "evolutionary-rescue", "clearing-commons", "where-it-evolves"),
    "Plants of your own": ("costly-defence", "branching"),
    "Species and depth": ("sloping-bed", "depth-cline", "depth-niches"),
    "Individuals against the ODE": (
        "convergence", "predicted-gap", "fowler-morrow-1", "fowler-morrow-2", "fowler-morrow-3",
    ),
    "Plankton under fish": (
        "attayde-fish", "attayde-diagrams", "attayde-isoclines", "attayde-planes",
    ),
    "Plankton under enrichment": ("muniz-min-max", "muniz-hopf", "zhao-surfaces"),
    "Benthic and pelagic food webs": (
        "food-web-phosphorus", "food-web-dom", "food-web-maps", "piscivore-invasion",
    ),
}
# fmt: on


def listing() -> str:
    """Each topic, with the names and the titles of its experiments."""
    titles = {name: read_toml(path)[0]["title"] for name, path in built_in().items()}
    width = max(map(len, titles))
    return "\n\n".join(
        "\n".join([topic, *(f"  {name:{width}}  {titles[name]}" for name in names)])
        for topic, names in TOPICS.items()
    )
