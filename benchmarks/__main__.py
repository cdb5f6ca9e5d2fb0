"""`python -m benchmarks [PART ...]`. Run it with nothing else going on."""

import importlib
import sys

PARTS = (
    "sampling",
    "solving",
    "deadlines",
    "grids",
    "rules",
    "unlisted",
    "auto",
    "honesty",
    "browser",
    "slow_link",
    "starting",
    "classroom",
)

for part in sys.argv[1:] or PARTS:
    if part not in (*PARTS, "auto_quick"):
        sys.exit(f"Unknown benchmark {part!r}. Choose from: {', '.join(PARTS)}, auto_quick.")
    print(f"\n{part}")
    importlib.import_module(f"benchmarks.{part}").main()
