"""The part `auto`, with one seed."""

from benchmarks import auto


def main() -> None:
    auto.main(seeds=1)
