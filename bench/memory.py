"""Show that peak memory does not grow with the number of scenarios."""

import os
import subprocess
import sys

BUDGETS = (10_000_000, 300_000_000)


def peak_megabytes(example: str, method: str, evaluations: int) -> float:
    options = ["--example", example, "--method", method, "--evaluations", str(evaluations)]
    command = [sys.executable, "-m", "quantail", "run", "--seed", "1", *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    print(f"Peak MB at {BUDGETS[0]:,} and at {BUDGETS[1]:,} evaluations, and their ratio")
    for example in ("short-put", "short-digitals"):
        for method in ("auto", "plain"):
            small, large = (peak_megabytes(example, method, budget) for budget in BUDGETS)
            print(f"{example:16}{method:7}{small:7.1f}{large:7.1f}{large / small:7.2f}")


if __name__ == "__main__":
    main()
