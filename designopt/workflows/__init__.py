"""What users do: optimise, sample, evaluate, sweep, verify and export. The commands and the API both call these."""
