"""Counts the pairs of alike lines in a file with rapidfuzz, as the peer of a similarity join.

Usage: pairs.py FILE MEASURE BOUND STRIDE

The texts are sorted by length, and each block of them meets only the later ones whose length can
reach the bound. With a stride above 1, only one block in so many is compared. It prints the
pairs that it found, and the seconds that comparing took.
"""

import sys
import time
from bisect import bisect_right
from pathlib import Path

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import JaroWinkler, Levenshtein

BLOCK = 512
# Without it, a pair that hits the bound exactly may be lost to the rounding of floats.
SLACK = 1e-7


def longest_partner(measure: str, bound: float, length: int) -> float:
    if measure == "$levenshtein":
        return length + bound
    if measure == "$edit_similarity":
        return length / bound
    # With the whole bonus for the prefix, Jaro may be this low.
    jaro = (bound - 0.4) / 0.6
    return length / max(3 * jaro - 2, SLACK)


def count_pairs(texts: list[str], measure: str, bound: float, stride: int) -> int:
    lengths = [len(text) for text in texts]
    pairs = 0
    for start in range(stride // 2 * BLOCK, len(texts), stride * BLOCK):
        block = texts[start : start + BLOCK]
        end = bisect_right(lengths, longest_partner(measure, bound, len(block[-1])) + SLACK)
        others = texts[start:end]
        if measure == "$levenshtein":
            edits = process.cdist(
                block,
                others,
                scorer=Levenshtein.distance,
                score_cutoff=int(bound),
                dtype=np.uint8,
                workers=-1,
            )
            found = edits <= bound
        else:
            metric = JaroWinkler if measure == "$jaro_winkler" else Levenshtein
            scores = process.cdist(
                block,
                others,
                scorer=metric.normalized_similarity,
                score_cutoff=bound - SLACK,
                workers=-1,
            )
            found = scores > 0
        own = found[:, : len(block)]
        pairs += int(np.count_nonzero(found)) - int(np.count_nonzero(np.tril(own)))
    return pairs


def main() -> None:
    file, measure, bound, stride = sys.argv[1:]
    texts = sorted(set(Path(file).read_text(encoding="utf-8").splitlines()), key=len)
    started = time.perf_counter()
    pairs = count_pairs(texts, measure, float(bound), int(stride))
    print(pairs, time.perf_counter() - started)


if __name__ == "__main__":
    main()
