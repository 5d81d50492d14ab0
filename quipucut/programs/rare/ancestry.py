"""The kernel that follows a convolution's products back to the faults in them."""

import numpy as np

from quipucut.runtime.jit.decorators import nonallocating


@nonallocating
def follow(
    products: np.ndarray,
    parts: np.ndarray,
    nodes: tuple[np.ndarray, ...],
) -> None:
    """Pass once forwards and once backwards through the products, which are in their order.

    Args:
        products: Rows of three nodes: both factors, and the key that they were added to.
        parts: Each product's share of its key's weight.
        nodes: All are given at one end and filled in for the rest. From the faults on: the `fewest`
            faults that make a node, the share of its weight that is `clean` of faults, and the
            logarithm of the odds of the `likeliest` way to make it. From the last keys back: the
            `flows` of weight that ends up kept and wrong, and the logarithm of the odds of the
            likeliest way `onwards` to an error. The `links` are the products that those ways take.
    """
    fewest, clean, likeliest, flows, onwards, links = nodes
    for at in range(len(products)):
        left, right, key = products[at, 0], products[at, 1], products[at, 2]
        fewest[key] = min(fewest[key], fewest[left] + fewest[right])
        clean[key] += parts[at] * clean[left] * clean[right]
        if likeliest[left] + likeliest[right] > likeliest[key]:
            likeliest[key], links[key, 0] = likeliest[left] + likeliest[right], at
    for at in range(len(products) - 1, -1, -1):
        key = products[at, 2]
        for side in range(2):
            own, other = products[at, side], products[at, 1 - side]
            flows[own, 0] += parts[at] * flows[key, 0]
            flows[own, 1] += parts[at] * flows[key, 1]
            if onwards[key] + likeliest[other] > onwards[own]:
                onwards[own], links[own, 1] = onwards[key] + likeliest[other], at
