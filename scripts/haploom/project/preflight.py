"""What is checked before any job starts."""

import os
import re
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path

from haploom.core.errors import HaploomError, all_of, log
from haploom.core.files import require_file
from haploom.core.parallel import progress
from haploom.project.config import Project, SheetError
from haploom.project.logs import Failure

_NOT_FOR_SNAKEMAKE = r"[{}<>\x00-\x1f]"  # wildcards, path variables and line ends
_ROW_FLAG = re.compile(r"(?<= )--(sample|read-sample|reference|min-mapq)(?![\w-])( \d+)?")
_CONFIG_FLAG = re.compile(r"(?<= )--(keep-duplicates|use-filtered|max-depth|panel|ped)(?![\w-])")
_NOT_FOR_A_SHELL = r"""["'`$\\]"""


def _refuse(paths: Iterable[Path], characters: str, reason: str) -> None:
    for path in paths:
        if found := re.search(characters, str(path)):
            raise HaploomError(
                f"the path {str(path)!r} holds {found[0]!r}, which {reason}. "
                "Rename it, or use a link with a plain name."
            )


def check_paths(project: Project) -> None:
    paths = project.settings.outdir, *project.paths
    _refuse(paths, _NOT_FOR_SNAKEMAKE, "Snakemake takes for a pattern")


def check_overwrites(project: Project) -> None:
    written = {
        *(f"phased/{unit}.{result}.vcf.gz" for unit in project.units for result in project.results),
        *(
            f"phased/{name}.{result}.{label}.vcf.gz"
            for label in {label for own in project.members.values() for label in own.sample.further}
            for name in (*project.units, *project.members)
            for result in project.results
        ),
        *(f"work/units/{unit}" for unit in project.units),
        *(f"{kind}/{name}" for kind in ("fragments", "work/samples") for name in project.members),
        *(["haplotagged"] if project.settings.haplotag else []),
    }
    root = project.settings.outdir.resolve()
    for path in project.paths:
        for place in {Path(os.path.realpath(path)), path.parent.resolve() / path.name}:
            inside = place.relative_to(root).parts if place.is_relative_to(root) else ()
            if written & {"/".join(inside[:depth]) for depth in range(1, 5)}:
                raise HaploomError(
                    f"this run would overwrite its input {path}. Move it, or choose another outdir."
                )


def check_for_shell(paths: Iterable[Path]) -> None:
    """Cluster executors and conda's activation put paths into shell commands as they are."""
    _refuse(paths, _NOT_FOR_A_SHELL, "a cluster's or conda's shell would act on")


def check_for_cluster(project: Project) -> None:
    check_for_shell(path.absolute() for path in (project.settings.outdir, *project.paths))


def _unreadable(paths: Iterable[Path], project: Project) -> Iterator[str]:
    for path in paths:
        try:
            if project.is_simulated(path):
                continue
            if not project.storage:
                require_file(path, "input")
            elif project.size_of(path) is None:
                yield f"the input {path} is not in the storage. Check the path and the prefix."
        except HaploomError as error:
            yield str(error)


def check_files_exist(project: Project) -> None:
    if faults := list(_unreadable(project.paths, project)):
        raise all_of(faults)


def _can_read_inputs() -> bool:
    """Under conda, the libraries and the compiler may be in the jobs' environment alone."""
    try:
        native = import_module("haploom.native")
        import_module("haploom.io.unit")
    except ModuleNotFoundError as error:
        log.info("%s is not installed beside Snakemake, so the jobs check the inputs.", error.name)
        return False
    try:
        native.library("reads").hash_text(b"")
    except native.CannotBuild:
        log.info("the C kernels cannot be built beside Snakemake, so the jobs check the inputs.")
        return False
    return True


def failures(project: Project) -> Iterator[Failure]:
    """The samples that can be seen to fail. A fault that all of them share is raised."""
    if project.storage or not _can_read_inputs():
        return check_files_exist(project)
    from haploom.io.unit import Unit
    from haploom.stages.machinery import early_checks

    options, opened = project.options, None
    early_checks.check_options(options, project.solvers)
    places = [(name, member) for name, members in project.units.items() for member in members]
    for unit_name, name in progress(places, "checking the inputs"):
        member = project.members[name]
        if any(project.is_simulated(path) and not path.exists() for path in member.paths):
            continue
        try:
            if not opened or opened[0] != unit_name:
                opened = unit_name, Unit(member.sample.vcf, member.sample.reference, options)
            opened[1].other_samples = project.members.keys()
            opened[1].add(member)
            early_checks.check_member(opened[1], name, options)
        except (HaploomError, OSError) as error:
            yield Failure(name, str(error))
            missing = (path for path in member.paths if str(path) not in str(error))
            yield from (Failure(name, fault) for fault in _unreadable(missing, project))


def in_own_terms(message: str, project: Project) -> str:
    """A remedy names a flag. For a sheet, name the column or the key in its place."""

    def column(found: re.Match[str]) -> str:
        name = "vcf_sample" if found[1] == "sample" else found[1].replace("-", "_")
        return f"{name}{found[2] or ''} in the sheet"

    if project.by_flags:
        return message
    message = _ROW_FLAG.sub(column, message)
    return _CONFIG_FLAG.sub(lambda found: f"{found[1].replace('-', '_')} in the config", message)


def worded(failure: Failure, project: Project, *, named: bool = False) -> str:
    """The sample is named if it is one of several."""
    message = in_own_terms(failure.message, project)
    named = failure.sample in project.members and (named or len(project.members) > 1)
    return f"sample {failure.sample}: {message}" if named else message


def all_faults(error: SheetError) -> HaploomError:
    """The faults of a sheet's rows, and those of the files that its other rows name."""
    found = (worded(failure, error.rest, named=True) for failure in failures(error.rest))
    return all_of([*error.faults, *found])
