"""Measured data as people save them, and as magnetometers do."""

import math

import numpy as np
import pytest

import qpf_exact as qpf

T, CHI = np.array([2.5, 30, 300]), np.array([0.125, 0.0125, 0.00125])


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "data.txt").write_bytes(text.encode(encoding))
        return qpf.read_measurement(tmp_path / "data.txt", **options)

    return read


def table(row, head=""):
    return head + "\n".join(row.format(t=t, chi=chi) for t, chi in zip(T, CHI, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        table("{t} {chi}"),
        table("  {t:.3E}\t {chi:.4E} \r").replace("E", "D"),
        table("{t}, {chi}, ", "Sample 3, run 2 of 5\n\n"),
        table("{t};{chi}", "sep=;\nT (K);χ (emu/mol)\n").replace(".", ","),
        table("{t} {chi}").replace(".", ","),
        table('"{t}","{chi}"', '"Temperature","Susceptibility"\n').replace(".", ","),
        table(",{chi},{t},good", ",chi_m [cm³ mol⁻¹],T/K,remark\n"),
        table("{t} {chi} # ZFC", "# T (K) chi (emu/mol Cu)\n"),
        table("{t}\t1\t{chi}", "Temperature\tchiT\tchi\nK\temu K/mol\temu/mol\n"),
        table("7,{t},{chi}", ",T,chi\n"),
        table("| {t} | {chi} |", "| T | chi |\n|---|---|\n"),
        table("{t} {chi}", "% T   X(emu/mol/Oe)\n"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_plain_columns(read, text, encoding):
    data = read(text, encoding)
    assert (data.measured, list(data.temperatures), list(data.values)) == ("chi", list(T), list(CHI))


@pytest.mark.parametrize(
    ("heading", "measured", "factor"),
    [
        ("χT (cm3 K mol-1)", "chiT", 1),
        ("chi_MT / emu K/mol", "chiT", 1),
        ("chi (emu/mol of sites)", "chi", 1),
        ("XmT", "chiT", 1),
        ("chi (m^3/mol)", "chi", 1e6 / (4 * math.pi)),
        ("chi (SI cm^3/mol)", "chi", 1 / (4 * math.pi)),
        ("chi (10^-3 emu/mol)", "chi", 1e-3),
        ("chi (emu/g)", "chi", 200),
        ("chi (m3/kg)", "chi", 0.2 * 1e6 / (4 * math.pi)),
        ("M/H (emu/(Oe mol))", "chi", 1),
        ("1/χ (g/emu)", "1/chi", 1 / 200),
        ("χ⁻¹ (mol/m3)", "1/chi", 4e-6 * math.pi),
        ("μ_eff (B.M.)", "mu-eff", 1),
        ("Cp (mJ/mol K)", "C", 1e-3),
        ("C_mag (J g-1 K-1)", "C", 200),
        ("C (k_B)", "C", 8.314463),
        ("C/T (J/(mol K^2))", "C/T", 1),
        ("M (μ_B/f.u.)", "M", 1),
        ("M (emu/mol)", "M", 1 / 5584.939),
        ("Magnetization (Am²/kg)", "M", 200 / 5584.939),
    ],
)
def test_units_in_headings(read, heading, measured, factor):
    data = read(table("{t};{chi}", f"T (K);{heading}\n"), molar_mass=200, field=1)
    assert data.measured == measured and data.values == pytest.approx(CHI * factor, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "question", "answer"),
    [
        (table("{t} {chi} 0.1"), "3 columns", {"columns": "T,chi,skip"}),
        (table("{t} {chi}", "T signal\n"), "what is in the column 'signal'", {"measured": "chi"}),
        (table("{t} {chi}", "T chi(a.u.)\n"), "what unit of χ is 'a.u.'", {"unit": "emu/mol"}),
        (table("{t} {chi}", "T chi(emu)\n"), "what unit", {"unit": "emu/mol"}),
        (table("{t};{chi}", "T;chi x 10^3 (emu/mol)\n"), "what unit", {"unit": "emu/mol"}),
        (table("{t} {chi}", "# all of this is in SI\n"), "what is the unit", {"unit": "emu/mol"}),
        (table("{t} {chi}", "# we plot the product χT\n"), "is it χ", {"measured": "chi"}),
        (table("{t} {chi}", "# T(K) chi T (emu K/mol)\n"), "is it χ", {"measured": "chiT"}),
        (table("{t},{chi},1", "T,chi_a,chi_b\n"), "which of the columns", {"columns": "T,chi,-"}),
        (table("{t},{chi}", "T (°C),chi\n"), "K or mK", {"columns": "T,chi"}),
        (table("{t},{chi},1000", "T,chi,H\n"), "T or Oe", {"columns": "T,chi,H (Oe)"}),
    ],
)
def test_a_doubt_is_asked_about_and_the_advice_works(read, text, question, answer):
    with pytest.raises(qpf.InputError, match=question):
        read(text)
    assert list(read(text, **answer).values) == list(CHI)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no line with two numbers"),
        ("2 0.1\n3 O.2\n4 0.3", {}, "line 2: 'O.2' is not a number"),
        ("inf 0.1\n3 0.2\n4 0.3", {}, "line 1: 'inf'"),
        ("3 0.2\n4 0.3\n~5 0.4", {}, "line 3: '~5'"),
        ("2 O.1\n3 0.2\n4 0.3", {}, "line 1"),
        ("2 0.1\n3 0.2 7\n4 0.3", {}, "line 2 has more numbers"),
        ("1,000;0.5\n2,000;0.25", {}, "is the comma in '1,000'"),
        ("-2 0.1\n3 0.2", {}, "temperatures must be positive"),
        ("T chiT\n2 0.1", {"measured": "chi"}, "the headings say 'chiT'"),
        ("2 0.1", {"measured": "C"}, "what is the unit of C"),
        ("2 0.1", {"unit": "emu/g"}, "--molar-mass"),
        ("B(T) M(muB)\n2 0.1", {}, "--isotherm"),
        ("2 0.1", {"diamagnetic": 393}, "393e-6"),
        ("2 0.1", {"mass": 0}, "positive"),
    ],
)
def test_bad_files_are_refused(read, text, options, message):
    with pytest.raises(qpf.InputError, match=message):
        read(text, **options)


def test_errors_fields_and_missing_values(read):
    with pytest.warns(qpf.QpfWarning, match="missing value: line 3"):
        data = read("B (kOe),M (muB),error\n-10,-0.2,0.01\n15,NaN,0.01\n20,0.4,0.02", isotherm=2)
    assert [list(each) for each in (data.fields, data.values, data.errors)] == [
        [1, 2],
        [0.2, 0.4],
        [0.01, 0.02],
    ]


SAMPLE = {"mass": 20, "molar_mass": 400, "diamagnetic": -2e-4, "per_formula": 2}
MOMENTS = (2 * CHI - 2e-4) * 1000 * 0.020 / 400  # in emu, at 1000 Oe
OLD = "Time,Comment,Field (Oe),Temperature (K),Long Moment (emu),Long Scan Std Dev,Trans Moment (emu),"
NEW = (
    "Comment,Time Stamp (sec),Temperature (K),Magnetic Field (Oe),Moment (emu),M. Std. Err. (emu),"
    "DC Moment Fixed Ctr (emu),DC Moment Free Ctr (emu),Average Temp (K)"
)


def raw(headings, row):
    rows = (row.format(t=t, m=m, off=1.1 * m) for t, m in zip(T, MOMENTS, strict=True))
    return "\r\n".join(["[Header]", "INFO,20.0,SAMPLE_MASS", "[Data]", headings, *rows])


@pytest.mark.parametrize(
    "text",
    [
        raw(OLD, "1.6e9,,1.0e+003,{t},{m},1e-8,,"),
        raw(NEW, ",3.8e9,{t},1000,{m},1e-8,,,1") + '\r\n"Touchdown, done",3.8e9,,,,,,,',
        raw(NEW, ",3.8e9,{t},1000,,,{m},{m},1"),
        raw(NEW, ",3.8e9,{t},1000,,,{m},{m},1").replace(",", ";").replace(".", ","),
    ],
)
def test_raw_files_give_the_molar_susceptibility(read, text):
    data = read(text, **SAMPLE)
    assert data.measured == "chi" and data.values == pytest.approx(CHI) and data.fields == pytest.approx(0.1)
    assert read(text, measured="chiT", **SAMPLE).values == pytest.approx(CHI * T)
    assert read(text, measured="M", **SAMPLE).values == pytest.approx(CHI * 1000 / 5584.939)


def test_raw_files_ask_for_what_they_lack(read):
    text = raw(NEW, ",3.8e9,{t},1000,,,{m},{off},1")
    with pytest.raises(qpf.InputError, match=r"--mass in mg \(the header says 20.0\) and --diamagnetic"):
        read(text, molar_mass=400)
    with pytest.raises(qpf.InputError, match=r"differ by 9\.1%"):
        read(text, **SAMPLE)
    assert read(text, columns="DC Moment Fixed Ctr (emu)", **SAMPLE).values == pytest.approx(CHI)
    with pytest.raises(qpf.InputError, match=r"the nearest is at 0\.1 T"):
        read(raw(OLD, "0,,1000,{t},{m}"), field=1, **SAMPLE)
