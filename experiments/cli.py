"""`run.py` and `tkus-run`: a Hydra sweep, and then the outputs of its results folder."""

import shutil
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import hydra
from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from experiments.process import launcher_cleanup
from experiments.sweep.job import owner_is_gone, run_job, sweep_name
from experiments.sweep.overrides import count_jobs, tidy, with_override
from experiments.sweep.progress import Monitor
from tkus import InputError
from tkus.core.plain_text import printable

OK, WRONG_RESULT, BAD_INPUT, STOPPED_EARLY = 0, 1, 2, 3


@dataclass(frozen=True)
class _Sweep:
    folder: Path
    results_dir: Path
    redraw: bool
    needs_every_dataset: bool
    monitor: Monitor


class SweepStarter(Callback):
    """Hydra returns nothing from a sweep, so this callback is how `main` learns its config."""

    started: ClassVar[list[_Sweep]] = []

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        folder = Path(config.hydra.sweep.dir)
        try:
            monitor = Monitor(folder, count_jobs(config))
        except OSError as error:
            _complain(f"{config.results_dir}: cannot write: {error.strerror}")
            sys.exit(BAD_INPUT)  # Hydra turns any other exception here into a warning.
        if config.hydra.runtime.choices["hydra/launcher"] != "basic":
            launcher_cleanup.start(folder.name)
        for leftover in folder.parent.iterdir():
            if owner_is_gone(leftover.name):
                shutil.rmtree(leftover, ignore_errors=True)
        sweep = _Sweep(
            folder=folder,
            results_dir=Path(str(config.results_dir)),
            redraw=config.redraw,
            needs_every_dataset="compare" in config.experiment,
            monitor=monitor,
        )
        self.started.append(sweep)


def main() -> None:
    try:
        sys.exit(_run())
    except InputError as error:
        _complain(str(error))
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(STOPPED_EARLY)


def _run() -> int:
    sys.argv[1:] = with_override(tidy(sys.argv[1:]), f"hydra.job.name='{sweep_name()}'")
    # A wheel has the configs inside this package, and a checkout has them beside it.
    here = Path(__file__).parent
    conf = here / "conf" if (here / "conf").is_dir() else here.parent / "conf"
    code = OK
    try:
        hydra.main(config_path=str(conf), config_name="config", version_base="1.3")(run_job)()
    except SystemExit as exit:  # Hydra has said why.
        code = BAD_INPUT if exit.code else OK
    except KeyboardInterrupt:
        code = STOPPED_EARLY
    if not SweepStarter.started:
        return code
    sweep = SweepStarter.started.pop()
    sweep.monitor.stop()
    if code != BAD_INPUT:  # If a launcher failed, its logs are in there.
        shutil.rmtree(sweep.folder, ignore_errors=True)
    return _finish(sweep) or code


def _finish(sweep: _Sweep) -> int:
    from experiments.reporting.redrawing import publish
    from experiments.reporting.view import View

    monitor, disagreements = sweep.monitor, []
    if sweep.redraw or monitor.datasets:
        disagreements = publish(
            sweep.results_dir, None if sweep.redraw else monitor.keys, View()
        ).wrong
    tolerant = bool(monitor.datasets) and not sweep.needs_every_dataset
    fatal = [m for m, optional in monitor.problems.items() if not (optional and tolerant)]
    for message in [*monitor.problems, *disagreements]:
        _complain(message, "error" if message in fatal or message in disagreements else "not run")
    if disagreements or monitor.failed_runs:
        return WRONG_RESULT
    return BAD_INPUT if fatal else OK


def _complain(message: str, kind: str = "error") -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)
