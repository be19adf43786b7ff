"""Runs a grid on a log, and prints a row for each cell. It needs the wheel: see docs/python.md.

    python3 client.py access.log                    on this machine
    python3 client.py localhost:7070 access.log     on a cluster
"""

import sys

import cachegrid

POLICIES = ["lru", "gd-sf"]
SIZES = ["1%", "10%"]


def run(arguments: list[str]) -> cachegrid.Result:
    match arguments:
        case [log]:
            return cachegrid.run(log, policies=POLICIES, sizes=SIZES)
        case [server, log]:
            with cachegrid.connect(server) as cluster:
                return cluster.run(log, policies=POLICIES, sizes=SIZES)
    sys.exit("usage: client.py [SERVER] LOG")


if __name__ == "__main__":
    try:
        result = run(sys.argv[1:])
    except (cachegrid.Error, OSError) as error:
        sys.exit(str(error))
    result.totals[["policy", "capacity", "hits", "hr", "bhr", "dsr"]].to_csv(sys.stdout, index=False)
