"""Compiles what a run needs before it begins, so that a fault in a user's model shows at once."""

from ibmlake.engines.compiled.kernel import run_lakes
from ibmlake.experiment.experiment import Experiment
from ibmlake.lake.kernels.plants import Kernels
from ibmlake.lake.kernels.water import Module
from ibmlake.numerics.jit.ahead import compile_together
from ibmlake.numerics.jit.compiling import require_compiler
from ibmlake.numerics.ode import integration, stepping
from ibmlake.study.running.tasks import Options
from ibmlake.theory import equations
from ibmlake.waiting import waiting


def compile_models(experiment: Experiment, quiet: bool) -> None:
    require_compiler()
    with waiting("Preparing your model. It is compiled once for each version of it.", quiet):
        for treatment in experiment.by_model() if experiment.user_models else ():
            lake = treatment.lake
            Module.of(lake)
            for population in lake.populations:
                Kernels.of(lake, population, in_blocks=False)


def compile_core(experiment: Experiment, options: Options, cores: int, quiet: bool) -> None:
    """The few large kernels, side by side. The small ones follow when they are first called."""
    individuals, example = experiment.has_individuals, experiment.example
    compares = "counterparts" in example.kind.uses and example["counterparts"]
    solves = not individuals or (compares and not example.subclass)
    needed = {
        run_lakes: individuals and options.engine == "fast",
        integration.cross: solves,
        stepping.advance: individuals and experiment.modules,
        equations.change: solves,
    }
    kernels = [kernel for kernel in needed if needed[kernel]]
    text = "Compiling the engine and the solvers. Only a first run has to do this."
    if all(kernel.is_ready for kernel in kernels):  # which is slow only on a busy machine
        text = "Loading the compiled engine and solvers."
    with waiting(text, quiet):
        compile_together(kernels, cores)
