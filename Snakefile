"""chain → weights → resample → summarize for every sample in the config. The target `study` runs the simulation study."""

import os
import sys
from pathlib import Path

from ppsbayes import InputError
from ppsbayes.workflow import COMMAND
from ppsbayes.workflow.run_folder import plan_of_run
from ppsbayes.workflow.slurm import mend_plugins

# Snakemake would merge a --configfile into this one, and so keep the example among the user's samples.
if not workflow.config_settings.configfiles:

    configfile: "config/config.yaml"


def or_refuse(action):
    """Snakemake would bury the message in a traceback, and exit with 1."""
    try:
        return action()
    except InputError as error:
        print(error, file=sys.stderr, flush=True)
        os._exit(2)


mend_plugins()
plan = or_refuse(lambda: plan_of_run(config, workflow.is_main_process))


report: "workflow/report/workflow.rst"


include: "workflow/rules/fit.smk"
include: "workflow/rules/study.smk"


localrules:
    all,


rule all:
    default_target: True
    input:
        plan.targets,


onsuccess:
    for summary in map(Path, plan.summaries):
        if summary.exists():
            print(summary.read_text(encoding="utf-8"))
