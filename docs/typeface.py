"""Writes the two fonts in widgets/static: the part of the plots' typeface that the pages use."""

from pathlib import Path

from fontTools import subset
from matplotlib.font_manager import FontProperties, findfont

STATIC = Path(__file__).parent.parent / "widgets" / "static"
LETTERS = "".join(map(chr, range(32, 127))) + "αγδεζηθλμπρστ⁻⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂×±·−–…‘’“”→√∞≈≤≥▸▾"
NAMES = [0, 1, 2, 13]  # of the font's own records: its copyright, family, style and licence

for weight in "normal", "bold":
    options = subset.Options(flavor="woff", hinting=False, name_IDs=NAMES, layout_features=["kern"])
    options.drop_tables += ["FFTM", "MATH"]
    file = findfont(FontProperties(family="DejaVu Sans", weight=weight))
    font = subset.load_font(str(file), options)
    cutter = subset.Subsetter(options)
    cutter.populate(text=LETTERS)
    cutter.subset(font)
    subset.save_font(font, STATIC / f"typeface-{weight}.woff", options)
