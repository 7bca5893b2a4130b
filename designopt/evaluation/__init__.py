"""Getting a design solved: functions, commands, file protocols, time-outs, workers and clusters."""
