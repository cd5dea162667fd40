"""Update a Stan model with new data, without refitting the old.

    belief = stanwvo.fit("model.stan", january, output="visits.wvo")
    belief = belief.update(february)
    belief.summary()

The package runs the executable of the same name, and holds no statistics of its own.
"""

from ._belief import Belief, fit, load, merge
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
]

# Tracebacks then give the names by which these are caught.
for _kind in (StanwvoError, RefusedError, QuestionError, CheckError, StaleError):
    _kind.__module__ = __name__
del _kind
