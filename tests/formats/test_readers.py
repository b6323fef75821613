import gzip
import re
import warnings

import pytest

import fastlp
from fastlp import InputError
from fastlp._support import text as text_files
from tests.formats.samples import FIELDS, MODEL, SAMPLES, assert_same, use_scanners
from tests.problems import INF

every_format = pytest.mark.parametrize("text", SAMPLES.values(), ids=SAMPLES)


@pytest.fixture(params=[False, True], ids=["parser", "scanners"])
def read(tmp_path, request, monkeypatch):
    use_scanners(monkeypatch, request.param)

    def read(content, **options):
        (tmp_path / "model.txt").write_bytes(content.encode() if isinstance(content, str) else content)
        return fastlp.read(tmp_path / "model.txt", **options)

    return read


@every_format
def test_each_format_is_recognised_however_it_was_saved(read, text):
    forms = [
        text.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    ]
    forms += [text, text.replace("\n", "\r\n"), text.replace("\n", "\r"), text.replace(" ", "\t"), text.rstrip()]
    forms += [
        text.replace(" ", "\xa0"),
        text.replace("è", "e\u0300"),
        text.replace("\n", "\n\n"),
        gzip.compress(text.encode()),
    ]
    forms += [re.sub(r"(?<=\s)-", "\u2212", text).replace("<=", "≤").replace(">=", "≥"), text.replace("\n", "\n  ")]
    for form in forms:
        assert_same(read(form), MODEL)
    for form in (text.upper(), text.lower()):
        assert_same(read(form), MODEL, FIELDS)


def mps(columns="    x obj 1 r 1", rest="", rows=" L r"):
    return f"NAME\nROWS\n N obj\n{rows}\nCOLUMNS\n{columns}\n{rest}\nENDATA\n"


def test_fixed_mps_may_have_spaces_in_names(read):
    model = read(
        mps(
            "    my x      obj       1              my row    2", "RHS\n              my row    6", " G  my row"
        ).replace(" N obj", " N  obj")
    )
    assert (model.col_names, model.row_names, fastlp.solve(model).fun) == (("my x",), ("my row",), 3)


@pytest.mark.parametrize(
    ("kind", "width", "sides"),
    [("G", -2, (5, 7)), ("L", 2, (3, 5)), ("E", 2, (5, 7)), ("E", -2, (3, 5)), ("L", 0, (5, 5))],
)
def test_mps_ranges(read, kind, width, sides):
    model = read(mps(rows=f" {kind} r", rest=f"RHS\n b r 5\nRANGES\n b r {width}"))
    assert (*model.row_lower, *model.row_upper) == sides


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("FX b x 2", (2, 2, False)),
        ("MI b x", (-INF, INF, False)),
        ("PL x", (0, INF, False)),
        ("UP x 3", (0, 3, False)),
        ("BV b x", (0, 1, True)),
        ("LI b x -2", (-2, INF, True)),
        ("UI b x 9", (0, 9, True)),
        ("UP b x -1\n LO b x 0", (0, -1, False)),
    ],
)
def test_mps_bounds(read, line, expected):
    model = read(mps(rest=f"BOUNDS\n {line}"))
    assert (*model.col_lower, *model.col_upper, model.integrality is not None) == expected


def test_where_programs_disagree_the_choice_is_announced(read):
    with pytest.warns(UserWarning, match="negative upper bound"):
        assert read(mps(rest="BOUNDS\n UP b x -1")).col_lower == -INF
    with pytest.warns(UserWarning, match="only the first"):
        assert read(mps(rest="RHS\n one r 1\n two r 2")).row_upper == 1
    with pytest.warns(UserWarning, match="line 1.*it is maximised"):
        assert read("x + y; x + y <= 2;").maximize
    assert read(mps("  m 'MARKER' 'INTORG'\n  x obj 1")).col_upper == 1


def test_cplex_dialects_and_names_that_look_like_keywords(read):
    model = read(
        "\\* Pyomo *\\\nmin \nobj:\n+1 x(1_2)\n+2 gen\n+1 ONE_VAR_CONSTANT\n\n"
        "s.t.\n\nc_l_a_:\n+1 x(1_2)\n-1 v[0,-1]\n>= 1\n\n"
        " end: gen >= 1\n gen + v[0,-1] =< 9\n R3: >= -1\nLazy Constraints\n bin >= 2 gen\n"
        "bounds\n   1 <= ONE_VAR_CONSTANT <= 1\n gen <= 4\nGeneral\n gen\n bin\nend\n"
    )
    assert model.col_names == ("x(1_2)", "gen", "ONE_VAR_CONSTANT", "v[0,-1]", "bin")
    assert model.row_names == ("c_l_a_", "end", "R3_", "R3", "R5")
    assert (model.integrality.tolist(), model.col_upper[1], model.A[-1].tolist()) == (
        [0, 1, 0, 0, 1],
        4,
        [0, -2, 0, 0, 1],
    )


def test_lp_solve_tells_bounds_from_rows(read):
    model = read(
        "min: x+y+z+w; x >= -2; x >= -3; 3 >= y >= 1; z = -1; c: w >= 2; w + w >= 1; R2: <= 8; 2e1 >= x; bin y;"
    )
    assert (model.col_lower.tolist(), model.col_upper.tolist()) == ([-2, 0, -1, 0], [20, 1, -1, INF])
    assert (model.row_names, model.row_upper.tolist()) == (("c", "R2"), [INF, 8])


def cplex(objective="x", rest=" x >= 1"):
    return f"Minimize\n {objective}\nSubject To\n{rest}\nEnd\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (mps("    x obj 1 q 1"), "line 6: unknown row 'q'.*'x obj 1 q 1'"),
        (mps("    x obj 1,5"), "line 6: expected a number"),
        (mps("    x obj nan"), "line 6: expected a number"),
        (mps("    x obj 1e999"), "line 6: a coefficient must be finite"),
        (mps("    x obj"), "line 6: expected a column's name"),
        (mps(rows=" Q r"), "line 4: expected a row's type"),
        (mps(rows=" L r\n G r"), "line 5: there is already a row"),
        (mps(rest="BOUNDS\n XX b x 1"), "line 8: unknown bound type"),
        (mps(rest="BOUND\n UP b x 1"), "line 7: expected the name of an MPS section"),
        (mps(rest="QUADOBJ\n x x 1"), "line 8: quadratic"),
        (mps() + "QSECTION obj\n x x 1", "quadratic"),
        (mps(rest="SOS\n S1 SOS s 1"), r"\(SOS\)"),
        (cplex("x + [ x ^ 2 ] / 2"), "line 2: quadratic"),
        (cplex(rest=" x * y >= 1"), "line 4: quadratic"),
        (cplex(rest=" x y >= 1"), r"line 4: expected \+, - or a relation, found 'y'"),
        (cplex(rest=" x >= 1,5"), "line 4.*decimals need a point"),
        (cplex(rest=" x >= 1 000"), "line 4: expected a sign between two numbers"),
        (cplex(rest=" x >="), "line 5: expected a number"),
        (cplex(rest=" b = 1 -> x >= 1"), "line 4: indicator"),
        (cplex(rest=" x >= inf"), "line 4: no value can meet"),
        (cplex(rest="SOS\n s: S1:: x:1"), r"line 5: special ordered sets"),
        (cplex(rest="Bounds\n x + y <= 1"), "line 5: a bound must be on one variable"),
        ("max: x * y;", "line 1: quadratic"),
        ("max: x^2;", "line 1: quadratic"),
        ("max: x;\nsos2\ns: x:1;", "line 2: special ordered sets"),
        ("max: x\nc: x <= 4;", "line 2: expected ';'"),
        ("max: x;\nx <= 4\nint x;", "line 3: expected ';'"),
        ("max: x;\nx + y <= 4\nx >= 1;", "line 2: a range must be"),
        ("max: x;\nc: >= 4;", "line 2: a range must come after"),
        ("max: x; /* open", "never closed"),
        ("max: ;", "no variables"),
        ("", "empty"),
        ("Dear reader", "line 1: this starts like none of"),
        (b"\x89PNG\0\0\0\1" * 9, "not a text file"),
        (gzip.compress(mps().encode())[:-9], "truncated"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_an_error_gives_file_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=rf"model\.txt.*{message}"):
        read(text)


@every_format
def test_a_truncated_file_is_refused(read, text):
    for length in range(1, len(text.rstrip())):
        if not re.search(r";\s*(//.*\s*)?$", text[:length]):  # lp_solve's format has no mark for its end
            with pytest.raises(InputError):
                read(text[:length])


def test_what_is_too_large_is_refused_before_it_is_read_through(read, monkeypatch, tmp_path):
    for module in ("fastlp._support.limits", "fastlp._formats.draft"):
        monkeypatch.setattr(f"{module}.MAX_ROWS", 6000)
    with pytest.raises(InputError, match=r"line 6002: .*too large: it has 6,001 rows"):
        read("min: ;\n" + "".join(f"c{i}: x{i} >= 1;\n" for i in range(10**5)))
    monkeypatch.setattr(text_files, "MAX_FILE_BYTES", 1 << 20)
    for content in (b" " * (2 << 20), gzip.compress(b" " * (2 << 20))):
        with pytest.raises(InputError, match="too large"):
            read(content)
    with pytest.raises(InputError, match="cannot read the file"):
        fastlp.read(tmp_path / "absent.mps")


@every_format
def test_a_mutated_file_gives_a_model_or_an_input_error(read, rng, text):
    words = re.findall(r"\s+|\w+|.", text)
    spare = [*set("".join(SAMPLES.values()).split()), "1e999", "inf", "-inf", "\n", "∞", "[", "²", "٣", "1e", "0", "$"]
    spare.sort()
    outcomes = set()
    for _ in range(1500):
        mutant = words.copy()
        for place in rng.integers(len(words), size=rng.integers(1, 4)):
            mutant[place] = ("", spare[rng.integers(len(spare))], words[rng.integers(len(words))])[rng.integers(3)]
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                outcomes.add(type(read("".join(mutant))))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {fastlp.Model, InputError}


@pytest.mark.parametrize(
    "text",
    [
        "Maximize\n obj: 3 wheat + 2 barley\nSubject To\n land: wheat + barley <= 15\nBounds\n Wheat <= 4\nEnd\n",
        "Maximize\n obj: 3 wheat + 2 barley\nSubject To\n land: wheat + barley <= 15\nGenerals\n Wheat\nEnd\n",
        "max: 3 wheat + 2 barley;\n\n\nland: wheat + barley <= 15;\n\nWheat <= 4;\n",
    ],
)
def test_a_name_that_only_a_bound_or_a_declaration_has_warns(tmp_path, text):
    (tmp_path / "farm.lp").write_text(text)
    with pytest.warns(UserWarning, match="line 6: 'Wheat' is in no row and not in the objective; did you mean 'wheat'"):
        assert fastlp.read(tmp_path / "farm.lp").col_names == ("wheat", "barley", "Wheat")
