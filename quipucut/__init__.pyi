# What `__init__.py` loads on first use, for tools that read the package without running it.

from . import cirq as cirq
from . import formats as formats
from . import qiskit as qiskit
from . import sinter as sinter
from .circuit import Circuit as Circuit
from .circuit import CircuitBuilder as CircuitBuilder
from .circuit import Program as Program
from .errors import BudgetError as BudgetError
from .errors import ErrorModelWarning as ErrorModelWarning
from .errors import InputError as InputError
from .errors import KeywordError as KeywordError
from .errors import MemoryBudgetError as MemoryBudgetError
from .errors import PrecisionWarning as PrecisionWarning
from .errors import QuipuCutError as QuipuCutError
from .errors import TimeBudgetError as TimeBudgetError
from .errors import UnderflowWarning as UnderflowWarning
from .errors import UnsupportedError as UnsupportedError
from .formats import dumps as dumps
from .formats import load as load
from .formats import loads as loads
from .formats.qiskit.aer_noise import with_noise as with_noise
from .observables.result import Expectation as Expectation
from .observables.result import Expectations as Expectations
from .planner.result import Amplitude as Amplitude
from .programs.rare.estimates import Rates as Rates
from .queries.amplitude import amplitude as amplitude
from .queries.amplitude import amplitudes as amplitudes
from .queries.error_model import detector_error_model as detector_error_model
from .queries.expectation import expectation as expectation
from .queries.expectation import expectations as expectations
from .queries.expectation import marginals as marginals
from .queries.plan import Plan as Plan
from .queries.plan import QueryPlan as QueryPlan
from .queries.plan import plan as plan
from .queries.probabilities import probabilities as probabilities
from .queries.program_plan import ProgramPlan as ProgramPlan
from .queries.rates import rates as rates
from .queries.records import Records as Records
from .queries.records import Tally as Tally
from .queries.run import count as count
from .queries.run import run as run
from .queries.sample import sample as sample
from .queries.statevector import statevector as statevector
from .runtime.jit.warming import warm as warm

__version__: str
