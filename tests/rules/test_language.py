"""What the language means, what it refuses, and how it says so."""

import io
import json
import pickle
import re

import pytest
from scipy.stats import poisson

import raresim as rs
from raresim.commands import main
from raresim.rules import machine, search
from raresim.rules.simulating import kernel
from raresim.rules.simulating.choice import unlisted_sampler
from raresim.sampling.rng import stream_key
from raresim.support.cancel import new_flag

QUEUE = """ctmc
const double up = 0.5; // arrivals [0.1..2]
const int n = 10;
const int top = 2*n;
module queue
  x : [0..top] init 1;
  [] x<top -> up : (x'=x+1);
  [] x>0 -> 1 : (x'=x-1);
endmodule
label "long" = x>=n;
label "empty" = x=0;
rewards "size" true : x; endrewards // the rewards
"""
OVERFLOW = 'P=? [ !"empty" U "long" ]'


def ruin(n, up=0.5):
    return (1 / up - 1) / (up**-n - 1)


def module(body, head="ctmc"):
    return f"{head}\nmodule m\n x : [0..3];\n {body}\nendmodule"


@pytest.mark.parametrize(
    "claim",
    [
        "22/7 > 3.14 & 7-2-1 = 4 & 2+3*4 = 14 & -2^2 = 4 & 2*3^2 = 18",
        "round(-1.5) = -1 & round(2.5) = 3 & ceil(-1.5) = -1 & floor(-1.5) = -2",
        "mod(x-7, 3) = 2 & pow(9.0, x+.5) = 3 & round(log(x+8, 2)) = 3 & func(max, 1, x, 4) = 4",
        "!x=1 & (true | false & false) & (false => false <=> false) & (1<2 = true)",
        "(x=0 ? 1 : x=0 ? 2 : 3) = 1 & 1e-3 = 0.001",
        "(x=0 | mod(5, x) = 1) & (x>0 ? mod(5, x) : 1) = 1",
        '"init" & "deadlock"',
        "(false => false => false) & true = !false & (x=1) != !x=1 & min(x) = max(0)",
        "1-0.9-0.1 = 0 & 1-0.7-0.3 = 0 & 1-0.999999999999 = 1e-12 & 1/3+1/3+1/3 = 1",
    ],
)
def test_expressions_mean_what_the_manual_says(claim):
    assert rs.exact(rs.Rules(module(""), f"P=? [ F {claim} ]")) == 1
    assert rs.exact(rs.Rules(module(""), f"P=? [ F !({claim}) ]")) == 0


def test_old_keywords_and_a_swap():
    text = """probabilistic prob p = 0.25; rate r; const N = 1; /* a comment
    */ module m x : [0..N]; y : [0..N] init N;
    [] x=0 -> p : (x'=y) & (y'=x) + r : true; endmodule"""
    model = rs.Rules(text, "P=? [ F[2,2] x=1 & y=0 ]", constants={"r": 0.75})
    assert float(rs.exact(model)) == pytest.approx(1 - 0.75**2)
    assert rs.estimate(model, rs.Crude(), paths=20_000, seed=1).estimate > 0.42


@pytest.mark.parametrize(
    "text, message",
    [
        (module("", "mdp"), "line 1: mdp models are not supported"),
        (module("", ""), "begin with dtmc or ctmc"),
        (module("") + "\ninit x>=0 endinit", "line 6: init ... endinit names"),
        (module("") + "\nsystem m endsystem", "line 6: system"),
        (module("t : clock;"), "line 4: clock"),
        (module("invariant (x<2) endinvariant"), "line 4: invariant"),
        (module("[] true -> [0.1,0.2] : true;"), "line 4: intervals"),
        (module("[] y>0 -> true;"), "line 4: unknown name y"),
        (module("[] true -> sqrt(2) : true;"), "line 4: there is no function sqrt"),
        (module("[] true -> (x'=1)"), "line 5: unexpected 'endmodule'. Expected ';'"),
        (module("[] true -> (x'=x/2);"), "line 4: the new value of x must be a whole number"),
        (module("[] x -> true;"), "line 4: a guard must be true or false"),
        (module("[] true -> (x'=1) & (x'=2);"), "x is updated twice"),
        (module("y : [0..x];"), "the range of y must not depend on a variable"),
        (module("y : [0..2] init 3;"), "y starts at 3"),
        (module("") + " module n [] true -> (x'=1); endmodule", "cannot update x"),
        (module("") + "\nmodule n = m [a=b] endmodule", "line 6: the name x is already in use"),
        (module("", "ctmc formula f = g; formula g = f;"), "f is defined in terms of itself"),
        (module("", "ctmc const int a = 1/2;"), "the constant a must be a whole number"),
        (module("", "ctmc const a = 0.5;"), "Declare it as const double"),
        (module("", "ctmc const double a = 2*10^-3;"), "write 10.0^-3"),
        (module("", "ctmc const N;"), "line 1: no value is given for N"),
        (module("") + "\nrewards true : 1;", "line 6: this rewards has no endrewards"),
        (module("")[:-9], "ends too early"),
        (module("[] true -> __import__('os') : true;"), "line 4"),
    ],
)
def test_an_error_gives_its_line_and_its_cause(text, message):
    with pytest.raises(rs.RaresimError, match=re.escape(message)):
        rs.exact(rs.Rules(text, "P=? [ F x=3 ]"))


@pytest.mark.parametrize("question", ["P=? [ F<=99 false ]", "P=? [ F[99,99] false ]"])
@pytest.mark.parametrize(
    "head, command, message",
    [
        ("ctmc", "[] true -> (y'=y+1) & (x'=x+1);", "(x=3, y=3), x would become 4, outside [0..3]"),
        ("ctmc", "[] x<3 -> 1.5-x : (x'=x+1);", "(x=2, y=0), a rate is -0.5"),
        ("ctmc", "[] x<3 -> 1/(1-x) : (x'=x+1);", "(x=1, y=0), a rate is inf"),
        ("dtmc", "[] x<3 -> 1/(1+x) : (x'=x+1);", "(x=1, y=0), the probabilities sum to 0.5"),
        ("dtmc", "[] mod(4, 2-x)=0 -> (x'=x+1);", "(x=2, y=0), the guard is undefined"),
    ],
)
def test_a_fault_gives_its_state_whether_listed_or_simulated(head, command, message, question):
    model = rs.Rules(module(f"y : [0..9]; {command}", head), question)
    expected = re.escape(f"line 4: in state {message}")
    with pytest.raises(rs.RaresimError, match=expected):
        rs.exact(model)
    with pytest.raises(rs.RaresimError, match=expected):
        unlisted_sampler(model, rs.Crude(), 0).block(stream_key(1), 100, new_flag())


@pytest.mark.parametrize(
    "question, message",
    [
        ("R=? [ F x=1 ]", "R needs a rewards"),
        ("Pmax=? [ F x=1 ]", "Nondeterminism (min or max) is not supported"),
        ("P=? [ F P>0.5 [ F x=1 ] ]", "A nested operator is not supported. A model checker such"),
        ("filter(max, P=? [ X x=1 ])", "A filter is not supported"),
        ("P=? [ F x=1 {x=0} ]", "A filter is not supported"),
        ("P=? [ x=0 U[2,2] x=1 ]", "U with the bound = is not"),
        ("P=? [ F[1,2] x=1 ]", "F with the bound [T1,T2] is not"),
        ("P=? [ G F x=1 ]", "LTL (G with F) is not supported"),
        ("P=? [ F<=2.5 x=1 ]", "in a dtmc, the time bound must be a whole number"),
        ('P=? [ F "up" ]', 'unknown label "up"'),
    ],
)
def test_other_properties_are_refused_by_name(question, message):
    with pytest.raises(rs.RaresimError, match=re.escape(message)):
        rs.Rules(module("", "dtmc"), question)


@pytest.mark.parametrize(
    "text",
    [
        module(f"[] {'(' * 5000}true{')' * 5000} -> true;"),
        module(f"[] {'!' * 5000}true -> true;"),
        module("", "ctmc " + "".join(f"formula f{i} = f{i + 1};" for i in range(999))),
        module("".join(f"y{i} : bool;" for i in range(1001))),
        module(" " * 300_000),
    ],
    ids=["brackets", "signs", "formulas", "variables", "length"],
)
def test_too_much_is_refused(text):
    with pytest.raises(rs.TooLarge):
        rs.Rules(text)


def test_long_sums_and_doubling_formulas_are_no_burden():
    doubling = "".join(f"formula f{i + 1} = f{i} + f{i};" for i in range(50))
    head = f"ctmc formula f0 = x; {doubling} formula s = {'+'.join(['x'] * 3000)};"
    text = module("[] x<3 -> (x'=x+1);", head)
    assert rs.exact(rs.Rules(text, "P=? [ F f50 = pow(2, 51) & s = 6000 ]")) == 1


def test_constants_are_parameters_and_changing_them_compiles_nothing():
    model = rs.Rules(QUEUE, OVERFLOW)
    up, n, top = model.parameters().values()
    assert (up.meaning, up.slider, n.kind, n.default, top.default) == (
        "arrivals",
        (0.1, 2),
        int,
        10,
        None,
    )
    assert float(rs.exact(model)) == pytest.approx(ruin(10))
    rs.estimate(model.asking("P=? [ F[1,1] x=0 ]"), rs.Crude(), paths=10)
    kernels = machine.execute, search.search, kernel.walk
    before = [len(x.signatures) for x in kernels]
    changed = model.replace(n=300, up=0.25)
    assert float(rs.exact(changed)) == pytest.approx(ruin(300, 0.25), rel=1e-9, abs=0)
    rs.estimate(changed.asking("P=? [ F[1,1] x=0 ]"), rs.Crude(), paths=10)
    assert [len(x.signatures) for x in kernels] == before
    assert changed.n == 300
    assert pickle.loads(pickle.dumps(changed)) == changed != model == model.replace(n=10, top=None)
    assert eval(repr(changed), vars(rs)) == changed
    with pytest.raises(rs.RaresimError, match="n must be a whole number"):
        model.replace(n=2.5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["queue.SM", "queue.sm.txt"])
def test_files_as_people_save_them(tmp_path, encoding, name):
    text = QUEUE.replace("arrivals", "arrivées").replace("\n", "\r\n").replace("'", "’")
    (path := tmp_path / name).write_bytes(text.encode(encoding))
    model = rs.load(path, good="empty", bad="long", constants={"n": 5})
    assert float(rs.exact(model)) == pytest.approx(ruin(5))


def test_a_path_leaves_a_good_start_but_until_does_not():
    model = rs.load(io.StringIO(QUEUE.replace("init 1", "init 0")), good="empty", bad="long")
    assert float(rs.exact(model)) == pytest.approx(ruin(10))
    assert rs.mean_time_to_failure(model) > 1000
    assert rs.exact(model.asking(OVERFLOW)) == 0


def test_the_commands(tmp_path, capsys):
    (path := tmp_path / "queue.sm").write_text(QUEUE)

    def run(command, *words):
        assert main([command, str(path), *words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    found = run("exact", "n=20", "--property", OVERFLOW)
    assert float(found["probability"]) == pytest.approx(ruin(20)) and "low" not in found
    by_keys = run("exact", "bad=long", "within=5")["probability"]
    assert by_keys == run("exact", "--property", "P=? [ F<=n/2 x>=n ]")["probability"]
    in_prisms_way = "up=0.5,T=5", "k=10", "--property", "P=? [ (F<=T x>=k) ]"
    assert by_keys == run("exact", *in_prisms_way)["probability"]
    ideal = "--property", OVERFLOW, "--method", "approximation", "v=pow(2,x)-1"
    assert float(run("estimate", *ideal, "--paths", "9")["estimate"]) == pytest.approx(ruin(10))
    assert main(["exact", str(path), "m=3", "--property", OVERFLOW]) == 2
    assert main(["exact", "mm1", "--property", OVERFLOW]) == 2


def test_ce_uses_levels_where_its_first_paths_on_the_list_never_hit():
    model = rs.Rules(module("y : [0..30]; [] y<30 -> 1 : (y'=y+1);"), "P=? [ F<=3 y=25 ]")
    result = rs.estimate(model, rs.CE(iterations=2, batch=2000), paths=20_000, seed=1)
    assert abs(result.estimate / poisson.sf(24, 3) - 1) < 4 * result.relative_error < 0.2


def test_a_product_of_rates_that_underflows_is_not_taken_for_no_move():
    text = """ctmc
    module a x : [0..2]; [go] x=0 -> 1e-200 : (x'=1); [] x=0 -> 1 : (x'=2); endmodule
    module b y : bool; [go] true -> 1e-200 : true; endmodule"""
    with pytest.raises(rs.RaresimError, match="too far apart"):  # the answer is 1e-400, not 0
        rs.exact(rs.Rules(text, "P=? [ F x=1 ]"))
