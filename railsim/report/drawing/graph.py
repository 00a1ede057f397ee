"""The network as a result's tables give it, with nodes and sections numbered by their rows."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railsim.model import graph
from railsim.model.path import Floats, Ints


def rows_of(names: Iterable[str], known: pd.Index) -> Ints:
    """The index of each name among `known`, or -1."""
    codes, distinct = pd.factorize(names if isinstance(names, pd.Series) else pd.Series(names))
    return np.asarray(np.append(known.get_indexer(distinct), -1)[codes], np.int64)


def node_labels(nodes: pd.DataFrame) -> dict[str, str]:
    """What to call each node: its `name`, or without one its key."""
    keys = nodes["node"].tolist()
    names = nodes["name"].tolist() if "name" in nodes else keys
    return {
        key: name if isinstance(name, str) and name else key
        for key, name in zip(keys, names, strict=True)
    }


def unambiguous(labels: dict[str, str]) -> dict[str, str]:
    """The labels, with its key after each one that several nodes share."""
    uses = Counter(labels.values())
    return {key: text if uses[text] == 1 else f"{text} ({key})" for key, text in labels.items()}


class Graph:
    def __init__(self, nodes: pd.DataFrame, sections: pd.DataFrame) -> None:
        self.keys = pd.Index(nodes["node"])
        self.labels = list(node_labels(nodes).values())
        self.start = rows_of(sections["from"], self.keys)
        self.end = rows_of(sections["to"], self.keys)
        self.length_km: Floats = sections["length_km"].to_numpy(float)
        self.tracks = sections["tracks"].to_numpy(np.int64)
        self.single: NDArray[np.bool_] = self.tracks == 1
        self.degree = np.bincount(np.append(self.start, self.end), minlength=len(nodes))
        self._pairs = pd.Index(self._pair(self.start, self.end))

    def __len__(self) -> int:
        return len(self.keys)

    def nodes_called(self, keys: Iterable[str]) -> Ints:
        """Return the row of each node, or -1. For a few names this is quicker than `rows_of`."""
        return np.array([self._rows.get(key, -1) for key in keys], np.int64)

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {key: row for row, key in enumerate(self.keys.tolist())}

    def section_between(self, one: Ints, other: Ints) -> Ints:
        """The section that joins each pair of nodes, or -1."""
        return np.asarray(self._pairs.get_indexer(self._pair(one, other)), np.int64)

    def paths(self, lengths: Floats) -> graph.Graph:
        """Return the search for least paths over the sections, in both directions."""
        starts, ends = np.append(self.start, self.end), np.append(self.end, self.start)
        return graph.Graph(len(self), starts, ends, np.tile(lengths, 2))

    def _pair(self, one: Ints, other: Ints) -> Ints:
        return np.asarray(np.minimum(one, other) * len(self) + np.maximum(one, other))
