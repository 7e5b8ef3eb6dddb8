"""Many items gathered into few clusters, finest among the most severe."""

import heapq

import numpy as np

from probfat.numerics.arrays import Floats, Integers

_ALONE = 8


def cluster(features: Floats, severity: Floats, counts: Floats, most: int) -> Integers:
    """A label for each row of `features`, from 0 for the cluster with the most severe item.

    The worst items stay alone. Every decade of rank gets about the same care, since each may carry the risk.
    """
    order = np.argsort(-severity, kind="stable")
    features, counts = features[order], counts[order]
    care = np.log1p(counts / (np.cumsum(counts) - counts + 1))
    alone = len(order) if len(order) <= most else _ALONE
    heap: list[tuple[float, int, Integers, Floats]] = []

    def push(rows: Integers) -> None:
        offsets = features[rows] - care[rows] @ features[rows] / care[rows].sum()
        spreads = care[rows] @ offsets**2
        heapq.heappush(heap, (-spreads.sum(), rows[0], rows, offsets[:, np.argmax(spreads)]))

    if len(order) > alone:
        push(np.arange(alone, len(order)))
    while heap and alone + len(heap) < most and heap[0][0] < -1e-20:
        *_, rows, offsets = heapq.heappop(heap)
        push(rows[offsets > 0])
        push(rows[offsets <= 0])
    leaders = np.arange(len(order))
    for _, leader, rows, _ in heap:
        leaders[rows] = leader
    labels = np.empty(len(order), dtype=int)
    labels[order] = np.unique(leaders, return_inverse=True)[1]
    return labels


def cluster_means(values: Floats, labels: Integers, counts: Floats) -> Floats:
    return np.bincount(labels, counts * values) / np.bincount(labels, counts)
