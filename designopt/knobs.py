import json
import os

_K = json.loads(os.environ.get("KN", "{}"))


def K(name, default):
    return _K.get(name, default)
