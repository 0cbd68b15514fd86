"""Datalog for knowledge that is uncertain, costs something, or is only approximately named.

>>> program = Program("#qdom u\\n#input rain(town)#p\\nwet(X) <-0.5- rain(X)",
...                   tables={"rain": [("bergen", 0.8)]})
>>> list(program.materialize()["wet"])
[('bergen', 0.4)]
"""

from ._errors import Diagnostic, Error, LimitError, ProgramError, ProgramWarning, UsageError
from ._native import VERSION
from ._program import KnowledgeBase, Program
from ._proof import Explanation, Step
from ._results import Changes, Model, Rows
from ._terms import Compound, Improper, Unknown

__version__ = VERSION
__all__ = [
    "Changes",
    "Compound",
    "Diagnostic",
    "Error",
    "Explanation",
    "Improper",
    "KnowledgeBase",
    "LimitError",
    "Model",
    "Program",
    "ProgramError",
    "ProgramWarning",
    "Rows",
    "Step",
    "Unknown",
    "UsageError",
]
