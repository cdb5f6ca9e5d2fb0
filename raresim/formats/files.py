"""Models to and from the disk."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from raresim.analysis import check_model
from raresim.chain import Chain
from raresim.formats import model_file, prism, rules
from raresim.formats.assembly import asked, to_chain, warn_of_notes
from raresim.formats.contents import Contents
from raresim.formats.listing import Listing
from raresim.formats.reading import COMPANIONS, read
from raresim.formats.source import LIMITS, Source, quoted
from raresim.formats.tables import delimited
from raresim.model import Model
from raresim.models.catalog import families
from raresim.models.timed.asking import TimedChain, ask
from raresim.rules.language.properties import SUFFIXES as PROPERTY_SUFFIXES
from raresim.rules.model import Rules
from raresim.support.errors import ModelWarning, RaresimError

FileName = str | os.PathLike[str]


def load(
    path: FileName | IO[Any],
    *,
    start: Any = None,
    good: Any = None,
    bad: Any = None,
    rates: bool | None = None,
    labels: FileName | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    counts: bool | None = None,
    layout: str | None = None,
    within: float | None = None,
    after: float | None = None,
    long_run: bool = False,
    property: FileName | None = None,
    constants: Mapping[str, Any] | None = None,
    at: float | None = None,
) -> Model:
    """Read a chain from a table, JSON, numpy, PRISM, Storm or Matrix Market, or a TOML model.

    Parameters
    ----------
    path
        A file's name, or an open file such as an `io.StringIO`.
    start, good, bad
        State names or labels: one, a list, or text such as "a,b" or "!up" (the states without that
        label). They default to what the file says.
    rates, counts, layout, labels, encoding, decimal, sheet
        They settle what a file leaves open: whether its numbers are `rates` or `counts`, whether
        its `layout` is "edges" or "matrix", which file has its `labels` (by default the .lab beside
        a .tra), its `encoding`, its `decimal` mark ("point" or "comma") and its `sheet`.
    within, after, at, long_run
        One of them asks about time, as in `ask`, in place of the file's own question.
    property, constants
        For a .sm, .pm or .prism file, which gives `Rules`. `property` may be the name of a .props,
        .pctl or .csl file.

    Examples
    --------
    >>> import raresim as rs
    >>> from io import StringIO
    >>> file = StringIO('''from,to,rate
    ... worn,ok,3
    ... worn,down,1''')
    >>> rs.exact(rs.load(file, start="worn", good="ok", bad="down"))
    0.25
    """
    found = read_path(
        path, labels=labels, encoding=encoding, decimal=decimal, sheet=sheet, layout=layout
    )
    if isinstance(found, Rules):
        keys = {"start": start, "good": good, "bad": bad, "rates": rates, "counts": counts}
        keys |= {"within": within, "after": after, "long_run": long_run, "at": at}
        if isinstance(property, os.PathLike) or str(property).lower().endswith(PROPERTY_SUFFIXES):
            property = property_text(property or "")
        return rules.asked(found, property, constants, **keys)
    if property is not None or constants is not None:
        raise RaresimError(f"A property and constants need rules, and {path} holds none.")
    if isinstance(found, Listing):
        chain = to_chain(found, start, good, bad, rates, counts)
        return warn_of_notes(
            asked(chain, found, within=within, after=after, long_run=long_run, at=at)
        )
    if any(choice is not None for choice in (start, good, bad, rates, counts)):
        raise RaresimError(f"{path} holds the model {found.name}, which sets its own states.")
    return ask(found, within=within, after=after, long_run=long_run, at=at)


def read_path(
    path: FileName | IO[Any], labels: FileName | None = None, **options: Any
) -> Listing | Model:
    """What a file holds. A .tra, .lab or .sta file brings the others of the same name."""
    if hasattr(path, "read"):
        content = path.read(LIMITS.bytes + 1)
        if isinstance(content, str):
            content, options["encoding"] = content.encode(errors="replace"), "utf-8"
        files = {str(getattr(path, "name", "The text")): content}
    else:
        files = {str(file := _path(path)): _bytes(file)}
        for other in _companions(file, with_labels=not labels):
            files[str(other)] = _bytes(other)
    if labels is not None:
        if (other := _path(labels)).suffix.lower() != ".lab":
            raise RaresimError(f"labels must name a .lab file, not {other}.")
        files[str(other)] = _bytes(other)
    return read(files, **options)


def property_text(path: FileName) -> str:
    """What a file of properties holds."""
    return Source(str(file := _path(path)), _bytes(file)).text


def _path(path: FileName) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise RaresimError(f"Expected the name of a file, not {quoted(path)}.")
    return Path(os.path.expanduser(path))


def _companions(file: Path, with_labels: bool) -> Iterator[Path]:
    """The other explicit files of the same chain that stand beside this one."""
    suffixes = {".tra", *COMPANIONS}
    if file.suffix.lower() not in suffixes:
        return
    suffixes.remove(file.suffix.lower())
    if not with_labels:
        suffixes.discard(".lab")
    for suffix in sorted(suffixes):
        beside = map(file.with_suffix, (suffix, suffix.upper(), suffix.title()))
        if other := next(filter(os.path.isfile, beside), None):
            yield other


def _bytes(path: Path) -> bytes:
    try:
        LIMITS.check_bytes(str(path), size := path.stat().st_size)
        with path.open("rb") as file:
            return file.read(size or LIMITS.bytes + 1)  # a pipe has no size, and may have no end
    except RaresimError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise RaresimError(f"Cannot read {str(path)[:300]}: {reason}.") from None


def written(model: Model, suffix: str) -> dict[str, str]:
    """The text of each file that holds `model` in the format of `suffix`, by its own suffix."""
    if suffix not in (".toml", ".csv", ".tsv", ".tra"):
        raise RaresimError(f"Models are saved as .toml, .csv, .tsv or .tra, not {quoted(suffix)}.")
    if suffix == ".toml" and families().get(model.name) is type(model):
        return {suffix: model_file.write_family(model)}
    if isinstance(model, Rules):
        return written(model.listed, suffix)
    if not model.discrete:
        raise RaresimError(f"No chain describes the model {model.name}. Save it as .toml.")
    if model.question.about_time and suffix != ".toml":
        key = model.question.kind
        raise RaresimError(f"A {suffix} file cannot hold the question {key}. Save it as .toml.")
    chain = Contents(model.system if isinstance(model, TimedChain) else model.chain)
    if suffix == ".toml":
        return {suffix: model_file.write_chain(chain, model.question)}
    if chain.cost is not None:
        raise RaresimError(f"A {suffix} file cannot hold this chain's costs. Save it as .toml.")
    if suffix == ".tra":
        return prism.write(chain)
    return {suffix: delimited.write(chain, "," if suffix == ".csv" else "\t")}


def save(model: Model, path: FileName) -> None:
    """Write `model`, with its start, good and bad states, in the format that the suffix names.

    .toml holds a built-in model's parameters, or any chain. .csv and .tsv hold an edge list.
    .tra is PRISM's explicit format, and comes with a .lab file.
    """
    file = _path(path)
    texts = written(check_model(model), file.suffix.lower())
    if ".tra" in texts and os.path.exists(stale := file.with_suffix(".sta")):
        raise RaresimError(f"{stale} would be read with {file}. Remove it, or use another name.")
    if isinstance(model, Chain) and not model.complete:
        warnings.warn(
            "The file lacks the moves out of good states, so it gives the right probability but no "
            "mean time to failure. To save those too, explore with past_good=True.",
            ModelWarning,
            stacklevel=2,
        )
    for suffix, text in texts.items():
        goal = file if suffix == file.suffix.lower() else file.with_suffix(suffix)
        draft = goal.with_name(f".{goal.name}.{os.getpid()}")  # a failure leaves the old file whole
        try:
            try:
                draft.write_bytes(text.encode(errors="backslashreplace"))
                draft.replace(goal)
            finally:
                draft.unlink(missing_ok=True)
        except OSError as error:
            raise RaresimError(f"Cannot write {goal}: {error.strerror}.") from None
