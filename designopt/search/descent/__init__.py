"""The default search for one objective: descents in a trust region, and where each begins."""
