# The public names. Type checkers and editors read this file, and so does `__init__.py`.

from .analysis.explain import explain as explain
from .analysis.explanation import Explanation as Explanation
from .analysis.options.find import Options as Options
from .analysis.options.find import find_options as find_options
from .analysis.tradeoff.find import Tradeoff as Tradeoff
from .analysis.tradeoff.find import find_tradeoff as find_tradeoff
from .errors import Fault as Fault
from .errors import InputError as InputError
from .examples import example as example
from .forest import AreaWhere as AreaWhere
from .forest import CountWhere as CountWhere
from .forest import Forest as Forest
from .forest import Horizon as Horizon
from .forest import Schedule as Schedule
from .forest import Sum as Sum
from .inputs.differs import DiffersFrom as DiffersFrom
from .inputs.file import File as File
from .inputs.forest import read_forest as read_forest
from .inputs.growth.treatments import Growth as Growth
from .inputs.growth.treatments import Treatment as Treatment
from .inputs.lock_file import Lock as Lock
from .inputs.model_file import read_model as read_model
from .inputs.plan_file import read_plan as read_plan
from .inputs.tables.schedule import read_schedule as read_schedule
from .inputs.woodstock.settings import Woodstock as Woodstock
from .plan import Plan as Plan
from .plan import Settings as Settings
from .reports.export import export_plan as export_plan
from .reports.folder.write import write_results as write_results
from .reports.tables.scenarios import Scenarios as Scenarios
from .rules.adjacency import Adjacency as Adjacency
from .rules.flow import Flow as Flow
from .rules.limit import Limit as Limit
from .rules.together import Together as Together
from .scenarios import solve_scenarios as solve_scenarios
from .solving import Check as Check
from .solving import Model as Model
from .solving import ModelResult as ModelResult
from .solving import Progress as Progress
from .solving import Result as Result
from .solving import check as check
from .solving import solve as solve
from .solving import solve_model as solve_model

__version__: str
