import runpy
from importlib.util import find_spec

VERSION = "0.3.0.dev0"


def import_haploom():
    """Take the package that came with these rules: in a clone, or around an installed copy."""
    root = Path(str(workflow.current_basedir)).parent.parent
    for package in root / "scripts" / "haploom", root.parent:
        if (launcher := package / "project" / "launch.py").is_file():
            runpy.run_path(str(launcher))["import_package"]()
    found = find_spec("haploom") and __import__("haploom").__version__
    if found != VERSION:  # rules that come from a URL bring no package
        sys.exit(f"error: these rules need Haploom {VERSION}. Install it beside Snakemake.")


import_haploom()

from haploom.project.hooks import Hooks, make_plan

plan = make_plan(config, workflow)
hooks = Hooks(plan.project)

# Each rule takes its files, options and cost from its stage, in haploom/stages/.
JOB = "{params.command} <<< {params.settings:q} 2> {log:q}"
ENV = "../../envs/haploom.yaml"


wildcard_constraints:
    unit=r"(joint/)?[^/]+",
    owner=r"(joint/)?[^/]+",
    sample=r"[^/]+",
    solver=r"[\w-]+",
    result=r"(?!(sv|extra\d+)\.vcf)[\w-]+",
    extra=r"extra\d+",
    shard=r"\d+",
    share=r"\d+",
    batch=r"\d+",
    number=r"\d+",
