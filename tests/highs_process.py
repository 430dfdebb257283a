"""A program that solves MPS and LP files with HiGHS, which cannot share a process with OR-Tools.

It reads a path from each line of its input, and answers each with a line of JSON.
"""

import json
import sys

import highspy


def solve(path):
    """Return a model's status, optimum, and the cost and the value of each variable by its name."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 0.0)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
    if highs.readModel(path) == highspy.HighsStatus.kError:
        return {"status": "Unreadable"}
    highs.run()
    model = highs.getLp()
    return {
        "status": highs.modelStatusToString(highs.getModelStatus()),
        "optimum": highs.getObjectiveValue(),
        "costs": dict(zip(model.col_names_, map(float, model.col_cost_), strict=True)),
        "values": dict(zip(model.col_names_, highs.getSolution().col_value, strict=False)),
        "rows": list(model.row_names_),
    }


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(solve(json.loads(line))), flush=True)
