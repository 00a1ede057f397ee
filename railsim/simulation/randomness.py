"""Random draws that stay the same when something else in the scenario changes."""

from hashlib import blake2b

import numpy as np


def stream(seed: int, *subject: object) -> np.random.Generator:
    """The draws for one subject, such as ``("traffic", origin, destination, train_type)``.

    They depend on the seed and the subject alone, so variants of a scenario share them.
    """
    digest = blake2b(repr((int(seed), *map(str, subject))).encode(), digest_size=16).digest()
    return np.random.default_rng(int.from_bytes(digest))
