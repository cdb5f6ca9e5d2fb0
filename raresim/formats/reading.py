"""Chooses the reader for some bytes. Nothing here touches the disk, so uploads are safe with it."""

import dataclasses
import re
from collections.abc import Callable, Mapping

from raresim.formats import matrices, model_file, prism, rules, storm
from raresim.formats.listing import Listing
from raresim.formats.source import LIMITS, Limits, Source
from raresim.formats.tables import delimited, notation, xlsx
from raresim.model import Model
from raresim.parameters import checked
from raresim.support.errors import RaresimError

Reader = Callable[[Source], Listing | Model]
COMPANIONS = ".lab", ".sta"
SUFFIXES: tuple[str, ...] = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".tra",
    *COMPANIONS,
    ".drn",
    ".mtx",
    ".toml",
)
SUFFIXES += ".pexp", ".json", ".npy", ".npz", ".m", ".tex", *rules.SUFFIXES

_BY_SUFFIX: dict[str, Reader] = {
    ".tra": prism.read,
    ".pexp": prism.read,
    ".json": delimited.read_lists,
    ".drn": storm.read_drn,
    ".mtx": matrices.read_matrix_market,
    ".toml": model_file.read,
    ".csv": delimited.read,
    ".tsv": delimited.read,
}
_COMMENTS = r"(?:[ \t]*(?:#.*)?\n)*[ \t]*"
_STORM = re.compile(_COMMENTS + r"(dtmc|ctmc|mdp|ma|pomdp)[ \t]*(#.*)?$", re.I | re.M)
_BY_CONTENT: dict[str, Reader] = {
    r"\A\s*%%?MatrixMarket": matrices.read_matrix_market,
    r"^[ \t]*@type\b": storm.read_drn,
    r"^[ \t]*(version|model|transitions)[ \t]*=": model_file.read,
    delimited.LIST_START: delimited.read_lists,
    notation.START: notation.read,
    r"^[ \t]*#[ \t]*Transitions \(": prism.read,
    rf"\A{_COMMENTS}(?![01]\s)\d+[ \t]+\d+[ \t]*\n\s*\d+[ \t]+(\d+[ \t]+\S|\S+:)": prism.read,
}
_ADVICE = {
    (".props", ".pctl", ".csl"): "Give the rules first, and then this file of properties.",
    (".xls", ".ods", ".numbers", ".xlsb"): "Save the sheet as .xlsx or CSV.",
    (".jani",): "Export explicit files or DRN from Storm.",
    (".gz", ".zip", ".bz2", ".xz"): "Unpack it first.",
}
# Other tools' models, by a sign in their text: what each is, and what to do.
_FOREIGN = {
    r"\A\s*+<(?s:.*?)\bsbml\b": (
        "SBML cannot be read. Translate it with PRISM's sbml2prism, and load the rules."
    ),
    r"""^[ \t]*+toplevel[ \t]++("[^"\n]++"|\w++)[ \t]*+;""": (
        "a Galileo fault tree cannot be read. Export its chain as DRN from Storm."
    ),
}


def read(
    files: Mapping[str, bytes],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    layout: str | None = None,
    limits: Limits = LIMITS,
) -> Listing | Model:
    """One chain or built-in model from files by name: one, or a .tra with its .lab and .sta."""
    if decimal is not None:
        checked("decimal", decimal, str, choices=("point", "comma"))
    if layout is not None:
        checked("layout", layout, str, choices=("edges", "matrix"))
    limits.check_bytes(" with ".join(files), sum(map(len, files.values())))
    encoding, sheet = (None if option is None else str(option) for option in (encoding, sheet))
    sources = [
        Source(name, data, encoding, decimal, sheet, limits, layout) for name, data in files.items()
    ]
    companions = {source.suffix: source for source in sources if source.suffix in COMPANIONS}
    main = [source for source in sources if source.suffix not in COMPANIONS]
    if len(main) != 1 or len(companions) + 1 != len(sources):
        raise RaresimError(
            f"Expected one chain, or a .tra file with its .lab and .sta, not: {', '.join(files)}."
        )
    source, reader = main[0], _reader(main[0])
    if reader in (prism.read, storm.read):
        parts = prism.sections(source.text)
        for suffix in parts.keys() & COMPANIONS:
            companions.setdefault(suffix, _with_text(source, parts[suffix]))
        if parts[".tra"] != source.text:
            source = _with_text(source, parts[".tra"])
    found = reader(source)
    if isinstance(found, Listing):
        _complete(found, companions)
        if reader is prism.read:
            prism.settle_kind(found)
        if reader not in (xlsx.read, matrices.read_numpy):
            _note_encoding(found, [source, *companions.values()])
    return found


def _with_text(source: Source, text: str) -> Source:
    return dataclasses.replace(source, data=text.encode(), encoding="utf-8")


def _reader(source: Source) -> Reader:
    for suffixes, advice in _ADVICE.items():
        if source.suffix in suffixes:
            raise source.error(None, f"{source.suffix} files cannot be read. {advice}")
    is_array = source.data.startswith(matrices.NPY) or matrices.is_npz(source.data)
    if is_array or source.suffix in (".npy", ".npz"):
        return matrices.read_numpy
    if source.data.startswith(b"PK\3\4") or source.suffix in (".xlsx", ".xlsm"):
        return xlsx.read
    if rules.is_rules(source):
        return rules.read
    head = source.text[:4000]
    for sign, refusal in _FOREIGN.items():
        if re.search(sign, head, re.M):
            raise source.error(None, refusal)
    if _STORM.match(head) and source.suffix not in (".csv", ".tsv"):
        return storm.read
    fitting = (reader for sign, reader in _BY_CONTENT.items() if re.search(sign, head, re.I | re.M))
    return _BY_SUFFIX.get(source.suffix) or next(fitting, delimited.read)


def _complete(listing: Listing, companions: dict[str, Source]) -> None:
    for suffix, source in companions.items():
        if listing.first != 0:
            raise source.error(None, f"it belongs with a .tra file, not with {listing.origin}.")
        if suffix == ".sta":
            listing.names = prism.read_states(source, listing.states)
        else:
            tool = storm if "#DECLARATION" in source.text.upper() else prism
            listing.labels = tool.read_labels(source, listing.states)
    for label, role in ("init", "start"), ("good", "good"), ("bad", "bad"):
        if label in listing.labels:
            listing.roles.setdefault(role, listing.labels[label])


def _note_encoding(listing: Listing, sources: list[Source]) -> None:
    if guessed := [source.name for source in sources if source.guessed]:
        listing.guessed_encoding = True
        names = (str(name) for name in (*listing.labels, *(listing.names or ())))
        if name := next((name for name in names if not name.isascii()), None):
            listing.notes.append(
                f"{guessed[0]} is not UTF-8, and was read as Windows-1252. If a name such as "
                f"{name[:60]!r} looks wrong, set its encoding, as in encoding=cp1251."
            )
