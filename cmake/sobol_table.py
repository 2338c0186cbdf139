"""Write the first rows of Joe and Kuo's Sobol table as C++, from the copy in scipy.

S. Joe and F. Y. Kuo, Constructing Sobol sequences with better two-dimensional projections,
SIAM J. Sci. Comput. 30 (2008). Usage: sobol_table.py OUTPUT
"""

import hashlib
import sys
from pathlib import Path

import numpy as np
import scipy

DIMENSIONS = 32
MOST_DEGREE = 8
DIGEST = "83b99efc572d6e95bc3f2f410747f74b82e0516a255fab45f69d1e77be795f03"

# The file is private to scipy, so it may move or change.
file = Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz"
try:
    table = np.load(file)
    rows = zip(table["poly"][:DIMENSIONS], table["vinit"][:DIMENSIONS, :MOST_DEGREE], strict=True)
    text = "".join(f"{{{poly}, {{{', '.join(map(str, first))}}}}},\n" for poly, first in rows)
except (OSError, LookupError, ValueError):
    text = ""
if hashlib.sha256(text.encode()).hexdigest() != DIGEST:
    sys.exit(
        f"scipy {scipy.__version__} does not have Joe and Kuo's direction numbers in {file}, as "
        "this build expects. Build with scipy 1.17, and report this."
    )
Path(sys.argv[1]).write_text(text)
