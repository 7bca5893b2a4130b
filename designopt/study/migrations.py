"""Records of earlier formats, as today's. The journal on the disk is never rewritten."""

from designopt.problem import Problem
from designopt.study.journal import Record


def upgraded(record: Record) -> Record:
    if record["record"] != "start" or record["format"] > 1:
        return record
    model = record["model"]
    if model.get("solver", {}).get("protocol") == "dakota":
        model = model | {"solver": model["solver"] | {"order": _first_dakota_order(record)}}
    return record | {"model": model, "extremes": {}, "sample": None}


def _first_dakota_order(start: Record) -> list[str]:
    """Format 1 stored none. Its runs had reals, integers, words and listed reals, each with its fixed ones."""
    variables = Problem.from_record(start["problem"]).variables
    return [
        v.name
        for v in sorted(variables, key=lambda v: -1 if v.type == "real" else [int, str, float].index(type(v.start)))
    ]
