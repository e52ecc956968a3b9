"""CP-SAT as a command, for `veridic fuzz` and `shrink`: it prints its response to a model."""

import sys
from pathlib import Path

from google.protobuf import text_format
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

path, model, solver = Path(sys.argv[1]), cp_model.CpModel(), cp_model.CpSolver()
if path.suffix == ".pb":
    text = text_format.MessageToString(cp_model_pb2.CpModelProto.FromString(path.read_bytes()))
else:
    text = path.read_text()
model.proto.parse_text_format(text)
solver.parameters.num_workers = 1
solver.solve(model)
print(solver.response_proto)
