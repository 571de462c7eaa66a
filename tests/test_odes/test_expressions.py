import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import odes
from odes.expressions import evaluator, names_in, parse


def value(text, **names):
    return float(evaluator([parse(text)], list(names))(*map(np.float64, names.values()))[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a^2 + 2**-1", -3.5),
        ("a^b^2", 512),
        ("a/b/4*3", 0.5),
        ("1 < a < b", 1),
        ("1 < b < a", 0),
        ("a > b or not a == 2", 0),
        ("a != b and b >= 3", 1),
        ("where(a/8, 10, 2)", 4),
        ("min(b, 7, a, 5) + max(a, b) + abs(-a) + mod(-a, b)", 8),
        ("exp(log(a)) + sqrt(b^2) + tan(a + pi/2)", 5 - 1 / math.tan(2)),
        ("1/(1 + exp(-(a - 1.5)/1e-4))", 1),
        ("−a² × b ÷ 4 + √(a·8) + a⁻¹", 1.5),
        ("a ≤ 2 and b ≥ 3", 1),
        ("a +\n b", 5),
    ],
)
def test_values(text, expected):
    assert value(text, a=2, b=3) == pytest.approx(expected)


def test_sympys_and_pythons_special_names_are_ordinary():
    names = ["E", "I", "N", "S", "beta", "gamma", "lambda", "if", "None", "print"]
    assert names_in(parse(" + ".join(names))) == set(names)


def test_greek_letters_and_their_names_are_one():
    model = odes.Model({"ν": "σ₁*nu − λ*ν²"})
    problem = odes.Problem(model, {"sigma1": 2, "λ": 1}, {"nu": 1})
    assert odes.simulate(problem, 20).series["nu"][-1] == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('true')", "no meaning"),
        ("a.real", "no meaning"),
        ("[a for a in b]", "no meaning"),
        ("open(a)", "not a function"),
        ("sqr(a)", "Did you mean 'sqrt'"),
        ("9^9^9^9", "too large"),
        ("(((2*a)^999)^999)^999", "not a finite"),
        ("1e999", "not a finite"),
        ("sqrt(-1)", "not a finite"),
        ("a/0", "divides by zero"),
        ("2a", "put an operator"),
        ("(a)(b)", "not a function"),
        ("0,5*a", "Write 0.5"),
        ("(a + b", "brackets"),
        ("", "empty"),
        ("min(a)", "2 or more"),
        ("sin(" * 50 + "a" + ")" * 50, "nested"),
        ("(" * 2000 + "a" + ")" * 2000, "nested"),
        ("a+" * 6000 + "a", "limit is 10,000"),
        ("a + bb", "Did you mean 'b'"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause_and_the_place(text, cause):
    with pytest.raises(odes.InputError, match=f"^parameters.E: .*{cause}"):
        parse(text, ["a", "b"], "parameters.E")


def test_definitions_that_multiply_without_bound_are_refused():
    doubling = {f"d{k + 1}": f"sin(d{k}) + cos(d{k})" for k in range(40)}
    with pytest.raises(odes.InputError, match="written out"):
        odes.Model({"n": "d40"}, definitions={"d0": "n", **doubling})


PIECES = [
    "a",
    "b",
    "0",
    "2",
    "999",
    "0.5",
    "1e308",
    "pi",
    "exp(",
    "log(",
    "sqrt(",
    "where(",
    "min(",
    "mod(",
    "tan(",
]
PIECES += ["(", ")", ")", ",", "+", "-", "*", "/", "^", "<", "==", " and ", " not ", "²", "λ"]


@settings(max_examples=400)
@given(st.one_of(st.text(max_size=12), st.lists(st.sampled_from(PIECES), max_size=9).map("".join)))
def test_any_text_gives_a_number_or_our_own_error(text):
    try:
        names = names_in(parse(text))
    except odes.InputError as refusal:
        assert str(refusal).startswith("formula: ")
        return
    with np.errstate(all="ignore"):
        assert isinstance(value(text, **dict.fromkeys(names, 0.7)), float)


FORMS = [
    "({} + {})",
    "({} * {})",
    "min({}, {})",
    "max({}, {})",
    "abs({} - {})",
    "exp(sin({}) * cos({}))",
]
FORMS += ["where(a < 0.3, {}, {})", "mod({}, 2 + abs({}))"]
formulas = st.recursive(
    st.sampled_from(["a", "b", "1.7", "a^3"]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=5,
)


@settings(max_examples=100)
@given(formulas, st.sampled_from([-1.37, 0.21, 0.83]))
def test_derivatives_match_differences(text, a):
    (slope,) = evaluator([parse(text).diff(sp.Symbol("a"))], ["a", "b"])(
        np.float64(a), np.float64(0.5)
    )
    rise = value(text, a=a + 1e-6, b=0.5) - value(text, a=a - 1e-6, b=0.5)
    assert slope == pytest.approx(rise / 2e-6, rel=1e-5, abs=1e-7)
