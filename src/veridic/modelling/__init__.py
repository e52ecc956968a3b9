"""The model builder. A model saves itself as XCSP3, so that its proof has a file to be about."""

from veridic.modelling.arrays import Array
from veridic.modelling.expressions import Expression
from veridic.modelling.intervals import Alternatives, Interval
from veridic.modelling.lifted import Lifted
from veridic.modelling.model import Model
from veridic.modelling.routes import Routes

__all__ = ["Alternatives", "Array", "Expression", "Interval", "Lifted", "Model", "Routes"]
