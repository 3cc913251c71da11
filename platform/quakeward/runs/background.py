"""The process that does a run which was submitted without a broker and without waiting."""

import os
import sys

from quakeward.runs.executing import finish_here
from quakeward.store.database import Database

if __name__ == "__main__":
    finish_here(Database(os.environ["QUAKEWARD_DB"]), sys.argv[1])
