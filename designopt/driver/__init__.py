"""The ask/tell driver through which every design is evaluated, with its stopping, retrying and resuming."""
