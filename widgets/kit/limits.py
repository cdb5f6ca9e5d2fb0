"""What one visitor may use. `raresim app` sets these for a class, through the environment."""

import os
import sys

# Seconds of computing after which a run stops by itself.
RUN_SECONDS = float(os.environ.get("RARESIM_RUN_SECONDS", 120))
# An animation advances PACE steps a second. A few of them are sent, and the browser glides.
PACE = 24
FRAMES_PER_SECOND = float(os.environ.get("RARESIM_FRAMES_PER_SECOND", 4))
# Whether the page is served to visitors by `raresim app`, and not run in the user's own notebook.
HOSTED = "RARESIM_HOSTED" in os.environ
# On Colab, what a thread or a timer sends does not reach the browser. See mailbox.py.
IN_COLAB = "google.colab" in sys.modules
# How many visitors share this machine; 0 outside a class.
CLASS_SIZE = int(os.environ.get("RARESIM_CLASS_SIZE", 0))
# The cores that they take turns on, and the folder with a lock for each. See cores.py.
CORES = int(os.environ.get("RARESIM_CORES", 0))
CORES_FOLDER = os.environ.get("RARESIM_CORES_FOLDER", "")
