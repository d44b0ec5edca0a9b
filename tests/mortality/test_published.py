import importlib.util

import pytest

from simulator.errors import InputError
from simulator.inputs.tables.catalogue import load_tables
from simulator.inputs.tables.settings import TableSettings
from simulator.output.mortality_table import table

SELECT = {60: [0.01, 0.02], 61: [0.03, 0.04], 62: [0.05, 0.06]}
ULTIMATE = {62: 0.1, 63: 0.2, 64: 0.3, 65: 1}


def part(rates, description="Made up"):
    def ys(pairs):
        return "<Axis>" + "".join(f'<Y t="{key}">{rate}</Y>' for key, rate in pairs) + "</Axis>"

    is_select = isinstance(next(iter(rates.values())), list)
    axes = "".join(f"<AxisDef><AxisName>{name}</AxisName></AxisDef>" for name in ["Age", "Duration"][: 1 + is_select])
    values = (
        "".join(f'<Axis t="{age}">{ys(enumerate(row, 1))}</Axis>' for age, row in rates.items())
        if is_select
        else ys(rates.items())
    )
    meta = f"<MetaData><TableDescription>{description}</TableDescription>{axes}</MetaData>"
    return f"<Table>{meta}<Values>{values}</Values></Table>"


def xtbml(*parts, content="Annuitant Mortality"):
    about = f"<ContentType>{content}</ContentType><TableName>Made up</TableName>"
    return f"<XTbML><ContentClassification>{about}</ContentClassification>{''.join(parts)}</XTbML>"


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "t").write_text(text, encoding="utf-8")
        return tmp_path / "t"

    return write


EXPORT = """Table Name:,Made up,
Content Type:,Insured Lives Mortality,

Table # ,1,
"Row, Column (if applicable)->AxisName:",Age,Duration

Row\\Column,1,2
60,0.01,0.02
61,0.03,0.04
62,0.05,0.06

Table # ,2,
"Row, Column (if applicable)->AxisName:",Age,

Row\\Column,1,
62,0.1,
63,0.2,
64,0.3,
65,1,
"""
BY_ENTRY = "Iss. Age,1,2,Ult.,Att. Age\n60,10,20,100,62\n61,30,40,200,63\n62,50,60,300,64\n63,,,1000,65\n"
BY_ATTAINED_AGE = (
    "Age x,Duration 0,Duration 1,Durations 2+\n"
    "60,0.01,,\n61,0.03,0.02,\n62,0.05,0.04,0.1\n63,,0.06,0.2\n64,,,0.3\n65,,,1\n"
)


@pytest.mark.parametrize(
    ("text", "options"),
    [(xtbml(part(SELECT), part(ULTIMATE)), {}), (EXPORT, {}), (BY_ENTRY, {"unit": "per-mille"}), (BY_ATTAINED_AGE, {})],
    ids=["XTbML", "export", "by entry", "by attained age"],
)
def test_select_and_ultimate(text, options, save):
    path = save(text)
    ultimate = table(path, **options)
    assert dict(zip(ultimate.age, ultimate.q, strict=True)) == ULTIMATE
    assert table(path, select=True, **options).q.tolist() == [0.01, 0.02, 0.1, 0.2, 0.3, 1]
    assert table(path, select=True, from_age=62, **options).q.tolist() == [0.05, 0.06, 0.3, 1]
    assert table(path, select=True, from_age=63, **options).q.tolist() == [0.2, 0.3, 1]


def test_several_tables_are_picked_by_their_description(save):
    path = save(xtbml(part({62: 0.5, 63: 1}, "Disabled Retiree"), part(ULTIMATE, "Healthy Annuitant")))
    with pytest.raises(InputError, match='`label = "Healthy Annuitant"`'):
        table(path)
    assert table(path, label="healthy").q[0] == 0.1


def test_an_improvement_scale_is_a_trend(save):
    path = save(xtbml(part({60: 0.02, 61: 0.01}), content="Projection Scale"))
    entry = TableSettings(q=[0.1, 0.2, 1], first_age=60, trend={"file": path.name, "base_year": 2000})
    assert load_tables({"t": entry}, path.parent).get("t").rates(60, 1950) == pytest.approx(
        [0.1 * 0.98**10, 0.2 * 0.99**11, 1]
    )


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (xtbml(part(ULTIMATE), content="Projection Scale"), {}, "improvement scale"),
        (xtbml(part(ULTIMATE), content="Termination Voluntary"), {}, "Termination Voluntary"),
        (EXPORT.replace("Insured Lives Mortality", "Claim Incidence"), {}, "Claim Incidence"),
        (xtbml(part({0: 0.1, 1: 0.05}), part({5: 0.02, 10: 0.03})), {}, "age 5 follows 1"),
        (xtbml(part(SELECT)), {}, "no ultimate ones"),
        (xtbml(part(ULTIMATE)), {"select": True}, "no select rates"),
        (
            xtbml(part({60: [0.01, 0.02], 62: [0.05, 0.06]}), part(ULTIMATE)),
            {"select": True},
            "some ages at entry only",
        ),
        (xtbml(part({60: [0.01, 2]}), part(ULTIMATE)), {"select": True}, "no probability"),
        (xtbml(part({60: [0.01, "", 0.03]}), part(ULTIMATE)), {"select": True}, "lacks a select rate"),
        (xtbml(part(ULTIMATE))[:-9], {}, "not well-formed"),
        ('<!DOCTYPE XTbML [<!ENTITY rate "0.1">]>' + xtbml(part({60: "&rate;", 61: 1})), {}, "entities"),
    ],
    ids=range(11),
)
def test_refusals(text, options, cause, save):
    with pytest.raises(InputError, match=cause):
        table(save(text), **options)


def test_a_published_table_by_number():
    if importlib.util.find_spec("pymort") is None:
        pytest.skip("needs the extra soa")
    assert table("soa:958").q[65] == 0.010928  # DAV 1994 R, men
    with pytest.raises(InputError, match="not among"):
        table("soa:99999999")


def test_without_pymort_the_remedy_is_named(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"tontine\[soa\]"):
        table("soa:958")
