"""Spreads variants over more than two haplotypes, which share long stretches as relatives' do."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from haploom.simulate.genome import Origin, Variant

_STRETCH = 40_000  # mean bases for which a haplotype copies one founder
_FOUNDERS = 3  # for each haplotype


def spread(
    variants: list[Variant], ploidy: int, wrong_dosages: float, rng: Generator
) -> Iterator[Variant]:
    founders, done = rng.integers(_FOUNDERS * ploidy, size=ploidy), 0
    for variant in variants:
        if variant.origin is Origin.MISALIGNED:
            yield variant._replace(truth=(0,) * ploidy, call=(*[0] * (ploidy - 1), 1))
            continue
        moves = rng.random(ploidy) > np.exp((done - variant.position) / _STRETCH)
        founders[moves], done = rng.integers(_FOUNDERS * ploidy, size=moves.sum()), variant.position
        shares = rng.dirichlet([1.2, *[0.6] * (len(variant.alleles) - 1)])
        truth = rng.choice(len(shares), _FOUNDERS * ploidy, p=shares)[founders]
        call = truth.copy()
        if rng.random() < wrong_dosages:
            copy = rng.integers(ploidy)
            call[copy] = not call[copy]
        if truth.any() or call.any():
            yield variant._replace(truth=tuple(truth.tolist()), call=tuple(sorted(call.tolist())))
