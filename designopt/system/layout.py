"""The names of the files and folders in a run directory."""

JOURNAL = "journal.jsonl"
WORK = "work"  # holds a folder for each solver call
INPUTS = "inputs"  # copies of the case file with its small input files, and of the geometry's large ones
KEPT_CASE = f"{INPUTS}/case"
KEPT_CASE_NAME = f"{KEPT_CASE}/.name"  # holds the case file's path from that folder
STOP_REQUEST = ".stop"  # asks the driver to begin no more calls
SHARED = "shared"  # files that one call leaves to speed up later calls
GEOMETRY = "geometry"  # the shapes of the baseline and the best designs
SWEEPS, VERIFY, CHEAP = "sweeps", "verify", "cheap"  # these hold run directories of their own
RESULT, EVALUATIONS, REPORT = "result.json", "evaluations.csv", "report.html"
RUN_FILES = (WORK, JOURNAL, GEOMETRY, RESULT, EVALUATIONS, REPORT)  # what any run writes, and so would overwrite
CURVES = "curves"  # not among the RUN_FILES, as a run leaves any other files in it alone
