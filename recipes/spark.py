#!/usr/bin/env python3
"""Searches one file in byte ranges with Apache Spark, and prints what a single run would.

Every executor must have rollgrep, and see FILE at the same path. The list is shipped once.
The exit status is 0 if every range was searched, else 2.
"""

import argparse
import operator
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from py4j.protocol import Py4JJavaError
from pyspark import RDD, SparkConf, SparkContext, SparkFiles, StorageLevel

SHIPPED_LIST = "rollgrep-patterns"
JOINABLE_FLAG = re.compile(
    r"-[EFGPabiovwx]+|-j[0-9]+|--hex|--with-pattern|--count-patterns"
    r"|--shared(-words)?=[0-9]+|--field=.+"
)


@dataclass(frozen=True)
class Search:
    """What each task runs on its range."""

    command: list[str]
    file: str
    range_bytes: int

    def lines(self, start: int) -> Iterator[bytes]:
        share = ["--byte-range", f"{start}:{start + self.range_bytes}"]
        command = [*self.command, *share, "-f", SparkFiles.get(SHIPPED_LIST), self.file]
        with tempfile.TemporaryFile() as messages:
            with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=messages) as process:
                yield from process.stdout or ()
            messages.seek(0)
            said = messages.read().decode(errors="replace")
        # Status 1 only means no match.
        if process.returncode not in (0, 1):
            raise RuntimeError(said or f"status {process.returncode}")
        # This message stands for lines that were held back, and nobody reads an executor's log.
        if ": binary file matches\n" in said:
            raise RuntimeError(f"{self.file}: binary file matches; -a prints its lines")
        sys.stderr.write(said)

    def counts(self, start: int) -> Iterator[tuple[tuple[int, bytes], int]]:
        """Counts by place in the list and pattern. The first range supplies the zeros."""
        for place, line in enumerate(self.lines(start)):
            count, pattern = line.split(b"\t", 1)
            if start == 0 or int(count):
                yield (place, pattern), int(count)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--master", help="by default spark-submit's, or else two executors on this machine"
    )
    parser.add_argument("--range-bytes", type=int, default=1 << 30)
    parser.add_argument("--rollgrep", default="rollgrep", help="the command on the executors")
    parser.add_argument("list", metavar="LIST", type=Path)
    parser.add_argument("file", metavar="FILE", type=Path)
    parser.add_argument("flags", metavar="FLAG", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    if arguments.range_bytes < 1:
        parser.error("--range-bytes must be positive")
    for path in (arguments.list, arguments.file):
        if not path.is_file():
            parser.error(f"{path}: not a regular file")
    for flag in arguments.flags:
        if not JOINABLE_FLAG.fullmatch(flag):
            parser.error(f"{flag}: not a flag whose results can be joined across ranges")
    return arguments


def callers_locale() -> str:
    """The locale that a single run would search in.

    Python turns the C locale into a UTF-8 one by setting LC_CTYPE when it starts, so the
    environment is read as the caller gave it. Without /proc, the two cannot be told apart.
    """
    try:
        entries = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
        environment = dict(entry.split("=", 1) for entry in entries if "=" in entry)
    except OSError:
        environment = dict(os.environ)
    return next(filter(None, map(environment.get, ("LC_ALL", "LC_CTYPE", "LANG"))), "C")


def connect(master: str | None) -> SparkContext:
    conf = SparkConf().setAppName("rollgrep").set("spark.ui.showConsoleProgress", "false")
    if master:
        conf.setMaster(master)
    elif "PYSPARK_GATEWAY_PORT" not in os.environ:  # Not started by spark-submit.
        os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="127.0.0.1")
        os.environ.update(PYSPARK_PYTHON=sys.executable)
        # Executors from PyPI's package cannot work this out for themselves.
        os.environ.setdefault("SPARK_SCALA_VERSION", "2.13")
        conf.setMaster("local-cluster[2,1,1024]").set("spark.ui.enabled", "false")
    # Executors would otherwise search in their own locale, which decides what -i and -w mean.
    return SparkContext(conf=conf.setExecutorEnv("LC_ALL", callers_locale()))


def output(context: SparkContext, arguments: argparse.Namespace) -> RDD[bytes]:
    command = [arguments.rollgrep, *arguments.flags]
    search = Search(command, str(arguments.file.resolve()), arguments.range_bytes)
    starts = range(0, max(arguments.file.stat().st_size, 1), arguments.range_bytes)
    ranges = context.parallelize(starts, len(starts))
    if "--count-patterns" not in arguments.flags:
        return ranges.flatMap(search.lines)
    counts = ranges.flatMap(search.counts)
    totals = counts.reduceByKey(operator.add, context.defaultParallelism).sortByKey()
    return totals.map(lambda total: b"%d\t%s" % (total[1], total[0][1]))


def main() -> int:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as scratch, connect(arguments.master) as context:
        # Spark reads a name as a URI, so the list travels under a plain one.
        shipped = Path(scratch, SHIPPED_LIST)
        shipped.write_bytes(arguments.list.read_bytes())
        context.addFile(str(shipped))
        lines = output(context, arguments).persist(StorageLevel.DISK_ONLY)
        try:
            # Counting runs all the ranges at once; the iterator alone would run them in turn.
            lines.count()
            sys.stdout.buffer.writelines(lines.toLocalIterator())
        except Py4JJavaError as error:
            cause = re.search(r"^\w+Error: (.*)", str(error), re.MULTILINE)
            print(f"spark.py: a range failed: {cause[1] if cause else error}", file=sys.stderr)
            return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
