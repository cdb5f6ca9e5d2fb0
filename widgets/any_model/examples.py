"""The chains that the page "Your chain" offers, each in another format, as text to edit."""

from typing import NamedTuple


class Example(NamedTuple):
    title: str
    text: str
    start: str
    good: str
    bad: str
    within: int | None = None
    story: str = ""


_DISKS = """\
from,to,rate
all up,1 down,0.0008
all up,unseen,0.0001
unseen,1 down,0.01
unseen,2 down,0.0007
1 down,all up,0.1
1 down,2 down,0.0007
2 down,1 down,0.1
2 down,3 down,0.0006
3 down,2 down,0.1
3 down,lost,0.0005
"""
_GAMBLER = """\
,$0,$1,$2,$3,$4,$5
$0,1,0,0,0,0,0
$1,5/6,0,1/6,0,0,0
$2,0,5/6,0,1/6,0,0
$3,0,0,5/6,0,1/6,0
$4,0,0,0,5/6,0,1/6
$5,0,0,0,0,0,1
"""
_MESSAGE = """\
# Transitions (DTMC)
6 10
0 1 0.01
0 4 0.99
1 2 0.02
1 4 0.98
2 3 0.05
2 4 0.95
3 4 0.9
3 5 0.1
4 4 1
5 5 1
# Labels
0="init" 1="delivered" 2="lost"
0: 0
4: 1
5: 2
"""
_RATINGS = """\
,AAA,A,BB,C,default
AAA,0.92,0.078,0.002,0,0
A,0.02,0.93,0.049,0.001,0
BB,0,0.06,0.88,0.055,0.005
C,0,0,0.15,0.65,0.2
default,0,0,0,0,1
"""
_RATINGS_STORY = (
    "Each year a company's credit rating may change, so one step is one year. Will the safest "
    "kind of company default within 5 years? The numbers are made up."
)

EXAMPLES = {
    "disks": Example("Disk array (list of rates)", _DISKS, "all up", "all up", "lost"),
    "gambler": Example("Gambler's ruin (matrix)", _GAMBLER, "$1", "$0", "$5"),
    "message": Example("Four tries to send (PRISM)", _MESSAGE, "init", "delivered", "lost"),
    "ratings": Example(
        "Credit ratings (matrix)", _RATINGS, "AAA", "", "default", 5, _RATINGS_STORY
    ),
}
