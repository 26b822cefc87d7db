"""Repeat the sequences of an SPMF file until there are as many as asked for.

With several sizes, it writes a file for each, and prints the sweep that draws their curve.
"""

import argparse
import re
import shlex
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))  # No install offers `experiments`.

from experiments.data.synthetic import repeated
from tkus.cli.terminal import tolerate_any_text
from tkus.core.errors import InputError, require_count
from tkus.core.files import atomic_writer
from tkus.io.source import open_source

_SIZES = re.compile(r"\s*[-+]?\d+(_\d+)*(\s*,\s*\d+(_\d+)*)*,?\s*")


def main() -> None:
    tolerate_any_text()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input")
    parser.add_argument(
        "output", help="with several sizes, out.txt stands for out-5000.txt and so on. Or a folder"
    )
    parser.add_argument(
        "--sequences",
        required=True,
        metavar="N[,N...]",
        help="one size or several, parted by commas or spaces. None need be a whole multiple",
    )
    # With nargs="+", the sizes would swallow the files in `--sequences 10 IN OUT`.
    arguments, more = parser.parse_known_args()
    files, numbers = [arguments.input, arguments.output, *more], [arguments.sequences]
    if more:
        numbers += filter(_SIZES.fullmatch, files)
        files = [word for word in files if word not in numbers]
    if len(files) != 2 or not _SIZES.fullmatch(arguments.sequences):
        parser.error("give two files, and whole numbers as in --sequences 5000,10000,20000")
    source, output = map(Path, files)
    try:
        words = " ".join(numbers).replace(",", " ").split()
        sizes = {require_count("--sequences", int(word)) for word in words}
        targets = _targets(source, output, sorted(sizes))
        lines = _spmf_lines(source)
        for size, target in targets.items():
            with atomic_writer(target) as file:
                file.writelines(repeated(lines, size))
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    if len(targets) > 1:
        print(f"Wrote {len(targets)} files. Add your own k= and algorithm= to this sweep:")
        print(_sweep([*targets.values()]))


def _spmf_lines(source: Path) -> list[bytes]:
    """As they stand, so that the copies keep the file's item numbers and names."""
    lines = []
    for number, line in enumerate(map(bytes.strip, open_source(source).utf8().splitlines()), 1):
        if line and not line.startswith((b"#", b"%")):
            if not line.startswith(b"@") and b"-2" not in line.split():
                raise InputError(f"{source}, line {number}: no -2 ends the sequence")
            lines.append(line + b"\n")
    if all(line.startswith(b"@") for line in lines):
        raise InputError(f"{source}: there are no sequences")
    return lines


def _targets(source: Path, output: Path, sizes: list[int]) -> dict[int, Path]:
    if len(sizes) == 1 and not output.is_dir():
        return {sizes[0]: output}
    if output.is_dir():
        output /= f"{source.name.partition('.')[0]}.txt"
    targets = {size: output.with_stem(f"{output.stem}-{size}") for size in sizes}
    if any(target.resolve() == source.resolve() for target in targets.values()):
        raise InputError(f"{source} would be overwritten. Choose another name than {output}")
    return targets


def _sweep(paths: list[Path]) -> str:
    # A name with no folder and no suffix would be taken for a config of ours.
    files = [path.as_posix() if path.suffix else path.absolute().as_posix() for path in paths]
    datasets = ",".join(map(_for_hydra, files))
    names = ",".join(_for_hydra(path.stem) for path in paths)
    keys = [f"dataset={datasets}", "repeats=5", "draw.x=sequences", f"draw.datasets={names}"]
    return shlex.join(["python", "run.py", *keys])


def _for_hydra(text: str) -> str:
    """Quoted if Hydra would read a character of it as syntax."""
    is_plain = re.fullmatch(r"[\w./-]+", text, re.ASCII)
    return text if is_plain else '"{}"'.format(text.replace('"', r"\""))


if __name__ == "__main__":
    main()
