"""Write the first rows of Joe and Kuo's Sobol table as C++, from the copy in scipy.

S. Joe and F. Y. Kuo, Constructing Sobol sequences with better two-dimensional projections,
SIAM J. Sci. Comput. 30 (2008). Usage: sobol_table.py OUTPUT
"""

import sys
from pathlib import Path

import numpy as np
import scipy

DIMENSIONS = 32
MOST_DEGREE = 8

table = np.load(Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz")
rows = zip(table["poly"][:DIMENSIONS], table["vinit"][:DIMENSIONS, :MOST_DEGREE], strict=True)
Path(sys.argv[1]).write_text(
    "".join(f"{{{poly}, {{{', '.join(map(str, first))}}}}},\n" for poly, first in rows)
)
