"""The one loop, and all that it writes down: ledger, journal, stopping, resuming and verification."""
