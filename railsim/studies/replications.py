"""The same scenario under many seeds: punctuality and delay with confidence intervals."""

from railsim.simulation.randomness import stream

SEED_LIMIT = 2**48  # exact in a spreadsheet and in JSON, and too many for two to coincide


def replication_seed(seed: int, index: int) -> int:
    """The seed of replication `index`, counted from 0. The first is `seed` itself.

    The others are drawn, not counted on, so that studies with seeds 1 and 2 share no run.
    """
    if index == 0:
        return seed
    return int(stream(seed, "replication", index).integers(SEED_LIMIT))
