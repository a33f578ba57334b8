"""Coverage-guided fuzzing with atheris, under numba's bounds checks: `make fuzz`.

The corpus and the findings of each target stay in build/fuzz/TARGET/. To run one input again:
`PYTHONPATH=tests python -m fuzz.run TARGET --replay FILE`.
"""

import argparse
import inspect
import multiprocessing
import os
import sys
import warnings
from pathlib import Path

WORK = Path(__file__).parent.parent.parent / "build" / "fuzz"
LONGEST_RUN_SECONDS = 60  # an input may be the first to reach a kernel, and wait for it to compile
MOST_MEGABYTES = 1500


def plain_functions(module):
    """The functions and methods that a module defines, without its kernels."""
    owners = [module, *filter(inspect.isclass, vars(module).values())]
    members = [member for owner in owners for member in vars(owner).values()]
    members += [member.__func__ for member in members if isinstance(member, classmethod)]
    functions = dict.fromkeys(filter(inspect.isfunction, members))
    return [function for function in functions if function.__code__.co_filename == module.__file__]


def fuzz(name, seconds, seed):
    """Fuzz one target in this process, which libFuzzer then ends."""
    import atheris
    from fuzz.targets import TARGETS, accepts

    warnings.simplefilter("ignore")
    corpus = WORK / name / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, data in enumerate(TARGETS[name].seeds()):
        accepts(name, data)  # imports and compiles what the target needs
        (corpus / f"seed-{number}").write_bytes(data)
    # atheris' import hook would also rewrite the functions that numba has to compile.
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith(("sicfile.", "stereocodec.")):
            for function in plain_functions(module):
                atheris.instrument_func(function)
    flags = {
        "max_total_time": seconds,
        "seed": seed,
        "timeout": LONGEST_RUN_SECONDS,
        "rss_limit_mb": MOST_MEGABYTES,
        "artifact_prefix": f"{WORK / name}/",
        "verbosity": 0,
        "print_final_stats": 1,
    }
    arguments = [name, str(corpus), *(f"-{flag}={value}" for flag, value in flags.items())]
    atheris.Setup(arguments, lambda data: accepts(name, data))
    atheris.Fuzz()


def main():
    # Set before numba is imported. Its cache does not tell checked code from unchecked.
    os.environ.update(NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(WORK / "numba"))
    from fuzz.targets import TARGETS

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(TARGETS)}; all by default")
    parser.add_argument("--seconds", type=int, default=600, help="for each target")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--replay", type=Path, metavar="FILE")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"unknown target {', '.join(unknown)}")
    failed = []
    for name in options.targets or TARGETS:
        print(f"== {name}", flush=True)
        if options.replay:
            TARGETS[name].run(options.replay.read_bytes())
            continue
        spawn = multiprocessing.get_context("spawn")
        process = spawn.Process(target=fuzz, args=(name, options.seconds, options.seed))
        process.start()
        process.join()
        if process.exitcode:
            failed.append(name)
    sys.exit(f"findings in {', '.join(failed)}: see {WORK}" if failed else 0)


if __name__ == "__main__":
    main()
