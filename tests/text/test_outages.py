"""Which failures are outages: those that blame a licence or a server, and not those that only mention one."""

import time

import pytest

from designopt.errors import FailureKind
from designopt.problem.failures import detect_outage
from designopt.storage.migrations import upgrade

OUTAGES = [
    # FlexLM and FlexNet
    "Can’t connect to license server (-15,12:61) Connection refused",
    "Cannot connect to license server system.",
    "FlexNet Licensing error:-15,10032",
    "FLEXlm error: -4,132",
    "License server machine is down or not responding.",
    "Licensed number of users already reached.",
    "No socket connection to license server manager.",
    "No such feature exists.",
    "All licenses are reserved for others.",
    "The license server manager (lmgrd) has not been started yet,",
    "The desired vendor daemon is down.",
    "Cannot find license file.",
    "License server system does not support this feature.",
    # RLM
    "Communications error with license server (-17)",
    "All licenses in use (-22)",
    "No license for product (-1)",
    "License timed out by server",
    # Ansys
    "ANSYS LICENSE MANAGER ERROR:",
    "Request name mech_2 does not exist in the licensing pool.",
    " *** ERROR - ANSYS license not available.",
    "Insufficient Ansys Mechanical Pro licenses available.",
    "Maximum licensed number of demo users already reached.",
    "Unexpected license problem; exiting.",
    "LicenseServerConnectionError: 2022/12/12 14:29:48    DENIED    mech_1",
    # Abaqus
    "Abaqus Error: Error checking out Abaqus license.",
    "This may be due to insufficient licenses.",
    '"standard" license request queued for the License Server on lic.example.org.\nTotal time in queue: 60 seconds.',
    # STAR-CCM+
    "Failed to get all licenses needed for this job. Asked for 1 licenses of ccmpsuite",
    # Other programs, and users' own scripts
    "no licence",
    "Licence checkout failed",
    "the licence server is down",
    "licence server went away",
    "License Manager Error -15",
    "Error: Could not obtain license for COMSOL Multiphysics.",
    "Unable to checkout a solver license",
    "No solver licence available",
    "Solver licence unavailable",
    "A license could not be checked out",
    "License: not available",
    "ERROR: license isn't available",
    "License for feature 'cfd_base' has expired",
    "license server 27000@lic.example.org unreachable",
    "license limit has been reached",
    "licence in use",
    "LICENSE_CHECKOUT_FAILED",
    "Timed out waiting for a licence",
    "Licence checked out, no errors\nLost connection to the licence server",
    "Licence for cfd checked out; licence for hpc denied",
    "ConnectionRefusedError: [Errno 111] Connection refused",
    "could not connect to compute01",
    "Connection to db.example.org:5432 failed",
]
HARMLESS = [
    "Licence checked out, no errors",
    "License checked out with 0 errors",
    "License check: errors = 0",
    "License checkout succeeded without error",
    "No licence errors",
    "no license required",
    "No licence is needed for this feature",
    "Licence checked out. Error: negative volume",
    "License OK: solver failed",
    "license granted but the mesh failed",
    "Using license 1055@server: mesh generation failed",
    "Error: diverged, releasing the licence",
    "Error in solver - license returned",
    "Solver failed to converge and released its license",
    "Failed to converge after licence checkout",
    "Shutting down, license checked in",
    "Student license: not for commercial use",
    "Academic license - for non-commercial use only - expires 2030-01-01",
    "This program comes with NO WARRANTY; see the GNU General Public License",
    "You may not use this file except in compliance with the License.",
    "Abaqus License Manager checked out the following licenses:\nAbaqus Error: Too many attempts made",
    "Number of licenses in use: 14",
    "4 licenses in use",
    "FlexNet Licensing v11.19, no problems found",
    "License server is not down",
    '"standard" license request queued for the License Server.\nAbaqus License Manager checked out 5 tokens.',
    "Licence server busy, retrying\nLicence granted",
    "Error: node 17 does not connect to any element",
    "cannot connect to surface 12",
    "Connection to the server established, no errors",
    '  File "/opt/license/errors.py", line 3',
]


@pytest.mark.parametrize("log", OUTAGES)
def test_a_log_that_blames_a_licence_or_a_server_is_an_outage(log):
    assert detect_outage(f"starting\n{log}\nexiting", FailureKind.EXIT_CODE) is FailureKind.UNAVAILABLE


@pytest.mark.parametrize("log", HARMLESS)
def test_a_mere_mention_is_no_outage(log):
    assert detect_outage(f"{log}\nresidual is NaN", FailureKind.EXIT_CODE) is FailureKind.EXIT_CODE


def test_a_long_log_is_read_quickly():
    started = time.process_time()
    for log in ("a" * 100_000, "no license1 " * 10_000, "license a.b.c:d " * 10_000, "no " + "a." * 50_000):
        detect_outage(log, FailureKind.EXIT_CODE)
    assert time.process_time() - started < 5


@pytest.mark.parametrize(
    ("detail", "kind"),
    [("Licence checked out, no errors", "unavailable"), ("Licensed number of users already reached.", "exit_code")],
)
def test_a_failure_of_an_earlier_format_keeps_the_kind_by_which_it_was_retried(detail, kind):
    assert upgrade({"record": "result", "cause": "exit code 1", "detail": detail})["kind"] == kind
