"""The shares of generated statements that are read rightly, refused, flagged and silently wrong.

Usage: python bench/statements.py [COUNT [FIRST_SEED]]
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from rendered_statements import Case, outcome

COUNT, REPORT_EVERY = 20_000, 1000


def main(count: int = COUNT, first: int = 0) -> int:
    counts = Counter(dict.fromkeys(("right", "refused", "flagged", "wrong"), 0))
    with tempfile.TemporaryDirectory() as folder:
        for done, seed in enumerate(range(first, first + count), start=1):
            counts[found := outcome(Case(seed), folder)] += 1
            if found == "wrong":
                print(f"Seed {seed} is silently wrong.", flush=True)
            if done % REPORT_EVERY == 0 or done == count:
                shares = (f"{name} {n:,} ({n / done:.2%})" for name, n in counts.items())
                print(f"{done:,}: {', '.join(shares)}", flush=True)
    return int(counts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
