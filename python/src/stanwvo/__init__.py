"""Update a Stan model with new data, without refitting the old.

    belief = stanwvo.fit("model.stan", january, output="visits.wvo")
    belief = belief.update(february)
    belief.summary()

If you have all the data, call `stanwvo.sync("model.stan", everything)` whenever they or the program change.

The package runs the executable of the same name, and holds no statistics of its own.
"""

from ._belief import Belief, fit, load, merge, sync
from ._errors import CheckError, QuestionError, RefusedError, StaleError, StanwvoError, StanwvoWarning

__all__ = [
    "Belief",
    "CheckError",
    "QuestionError",
    "RefusedError",
    "StaleError",
    "StanwvoError",
    "StanwvoWarning",
    "fit",
    "load",
    "merge",
    "sync",
]

# Tracebacks then give the names by which these are caught.
for _kind in (StanwvoError, RefusedError, QuestionError, CheckError, StaleError):
    _kind.__module__ = __name__
del _kind
