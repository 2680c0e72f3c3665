"""The layouts of the field: each is read rightly, or gets a question that leads to that."""

import ast
import io
import re
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import lifeband as lb

pytestmark = pytest.mark.filterwarnings("ignore::lifeband.DataWarning")

OPTION = re.compile(r"""(\w+)=(\[.*?\]|'.*?'|".*?"|True)""")


def file(text):
    return io.StringIO(text.replace("|", "\n")) if isinstance(text, str) else text


def answers(error):
    """The sets of options that a question offers."""
    choices = str(error).partition(" pass ")[2].split(", or ")
    found = (OPTION.findall(choice.partition(" if ")[0]) for choice in choices)
    return [{name: ast.literal_eval(value) for name, value in each} for each in found if each]


def joined(options, answer):
    return {**options, **answer, "ignore": options.get("ignore", []) + answer.get("ignore", [])}


def follow(text, *chosen, reader=lb.read_lifetimes, **options):
    """Read a file, which must ask just as often as there are answers, and must offer each."""
    for answer in chosen:
        with pytest.raises(lb.DataError) as refusal:
            reader(file(text), **options)
        assert answer in answers(refusal.value), refusal.value
        assert "drop" not in str(refusal.value) or answer == {"invalid": "drop"}
        options = joined(options, answer)
    return reader(file(text), **options)


def units(data):
    """How many units there are of each age and status."""
    found = Counter()
    counts = np.ones(len(data.time)) if data.count is None else data.count
    for age, failed, count in zip(data.time, data.failed, counts, strict=True):
        found[age, failed] += count
    return found


def sample(failures, suspensions=()):
    return Counter([(age, True) for age in failures] + [(age, False) for age in suspensions])


def coded(name, failed, running):
    return f"hours,{name}|3,{failed}|8,{running}|11,{failed}|14,{failed}|30,{running}"


def values(*codes, column=None):
    return {"failure_values": list(codes)} | ({} if column is None else {"failed": column})


FIVE = sample([3, 11, 14], [8, 30])
GROUPED = sample([3, 11, 11, 11], [8] * 4 + [30] * 12)
LISTS = sample([3, 11, 14, 50], [8, 30, 30])
ASKS = {
    **{
        name: (coded(name, 0, 1), [values(0)], FIVE)
        for name in (
            "suspensions",
            "Suspend",
            "Censorship",
            "Censor1",
            "not failed",
            "event_free",
            "status_nofail",
        )
    },
    "unknown legend": (coded("Status (0=kaputt)", 0, 1), [values(0)], FIVE),
    **{
        name: (coded(name, 0, 1), [], FIVE)
        for name in ("Status (0=failed)", "state [1: OK]", "Censored (1=yes)", "code (failed=0)")
    },
    "legend above": ("# status: 0 = failed; 1 = running|" + coded("status", 0, 1), [], FIVE),
    "right": (coded("event", "Failure", "Right"), [], FIVE),
    "c": (
        "x,c,n|3,0,1|8,1,4|11,0,3|30,1,12",
        [values(0, column="c")],
        GROUPED,
    ),
    "two words": (coded("stan", "zepsuty", "dobry"), [values("zepsuty", column="stan")], FIVE),
    "two codes": (coded("kod", 2, 1), [values(2, column="kod")], FIVE),
    "one known word": (coded("status", "Failed", "Sold"), [values("Failed")], FIVE),
    "known survivor": (coded("status", "Burst", "Running"), [values("Burst")], FIVE),
    "third word": ("t,status|3,F|8,S|11,F|14,F|30,Sold", [values("F")], FIVE),
    "empty for survivors": (coded("status", "F", ""), [values("F")], FIVE),
    "empty for failures": (coded("suspended", "", "x"), [values("", column="suspended")], FIVE),
    "remarks": (coded("remarks", "", "unit still running"), [values("", column="remarks")], FIVE),
    "mode": ("t,mode|3,Crack|8,Suspended|11,Wear|14,Wear|30,no failure", [], FIVE),
    "mode with gaps": ("t,cause|3,Crack|8,|11,Wear|14,Wear|30,", [{"mode": "cause"}], FIVE),
    "plus": ("hours|3|8+|11|14|30 +", [], FIVE),
    "most with a plus": ("hours|3|8+|9+|10+|30+", [], sample([3], [8, 9, 10, 30])),
    "above": ("hours|3|>8|11|14|>30", [], FIVE),
    "letters": ("hours|3 F|8 S|11 F|14 F|30 S", [], FIVE),
    "star": ("hours|3|8*|11|14|30*", [{"marks": "suspensions"}], FIVE),
    "star on failures": ("hours|3*|8|11*|14*|30", [{"marks": "failures"}], FIVE),
    "minus": ("hours|3|-8|11|14|-30", [{"marks": "suspensions"}], FIVE),
    "minus at one age": ("t|3|-30|-30", [{"marks": "suspensions"}], sample([3], [30, 30])),
    "a slip": ("hours|3|-1|11", [{"invalid": "drop"}], sample([3, 11])),
    **{
        name: (f"event time,category,{name}|3,F,1|8,C,4|11,F,3|30,C,12", [], GROUPED)
        for name in ("number of events", "n_events", "n", "No. of units", "Qty")
    },
    "unknown count": ("t,status,ilosc|3,F,1|8,C,4|11,F,3|30,C,12", [{"count": "ilosc"}], GROUPED),
    "size": (
        "id,t,status,lot size|a,3,F,1|b,8,C,4|c,11,F,3|d,30,C,12",
        [{"count": "lot size"}],
        GROUPED,
    ),
    "condition": (
        coded("unit condition", "burst", "fine"),
        [values("burst", column="unit condition")],
        FIVE,
    ),
    "no count": (
        "t,status,bay|3,F,1|8,C,4|11,F,3|14,F,1|30,C,2",
        [{"ignore": ["bay"]}],
        FIVE,
    ),
    "lists": ("failures,right censored|3,8|11,30|14,30|50,", [], LISTS),
    "lists named as a status": ("failed,suspended|3,8|5,9|7,", [], sample([3, 5, 7], [8, 9])),
    "a gap in a list": (
        "failures,suspensions|,8|3,30|11,",
        [{"time": "failures", "suspensions": "suspensions"}],
        sample([3, 11], [8, 30]),
    ),
    "an empty status": ("hours,failed|3,|8,", [{"all_failed": True}], sample([3, 8])),
    "survival": ("survival days|3|8", [], sample([3, 8])),
    "a limit": ("hours,limit|3,9|9,9", [{"all_failed": True}], sample([3, 9])),
    "lists with counts": ("failures,n,suspensions,n|3,1,8,4|11,3,30,12|,,,|7,0,,", [], GROUPED),
    "lists of one length": (
        "failures,suspensions|3,8|11,30",
        [{"time": "failures", "suspensions": "suspensions"}],
        sample([3, 11], [8, 30]),
    ),
    "unknown lists": ("p,q|8,3|30,11|30,14|,50", [{"time": "q", "suspensions": "p"}], LISTS),
    "two samples": ("p,q|8,3|30,11|,19", [{"time": "p", "ignore": ["q"]}], sample([8, 30])),
    "life table": ("hours,failures,suspensions|3,1,0|8,0,4|11,3,|30,0,12", [], GROUPED),
    "downtime": (
        "asset,install_date,failure_date,downtime_hours|U1,2023-01-15,2023-03-16,4.5"
        "|U2,2023-02-20,2023-06-20,11.0|U3,2023-03-25,2023-04-24,7.5",
        [{"start": "install_date", "end": "failure_date"}],
        sample([60, 120, 30]),
    ),
    "downtime by another name": (
        "bis,von,Stillstand h|2023-03-16,2023-01-15,4.5|2023-06-20,2023-02-20,3",
        [{"start": "von", "end": "bis"}],
        sample([60, 120]),
    ),
    "large counts": (
        "hours,status,stk|3,F,25|8,F,31|30,S,1400",
        [{"count": "stk"}],
        sample([3] * 25 + [8] * 31, [30] * 1400),
    ),
    "unknown word beside two modes": (
        "hours,failure mode|3,seal|8,laeuft|11,shaft|14,seal|30,laeuft",
        [values("seal", "shaft", column="failure mode")],
        FIVE,
    ),
    "ordinary": ("serial,maker,celsius,hours|x1,A,40,3|x2,B,60,8|x3,A,40,9", [], sample([3, 8, 9])),
}


@pytest.mark.parametrize("name", ASKS)
def test_each_remedy_gives_the_right_answer(name):
    text, chosen, expected = ASKS[name]
    assert units(follow(text, *chosen)) == expected


@pytest.mark.parametrize("counts", [False, True])
def test_two_lists_in_a_workbook(counts):
    rows = [
        ["failures", "qty", "right censored", "qty"],
        [3, 1, 8, 1],
        [11, 1, 30, 2],
        [14, 1],
        [50, 1],
    ]
    if not counts:
        rows = [["failures", "right censored"], [3, 8], [11, 30], [14, 30], [50]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(content := io.BytesIO())
    assert units(lb.read_lifetimes(io.BytesIO(content.getvalue()))) == LISTS


def test_a_second_column_of_ages_may_be_the_entry():
    text = "start hours,hours,status|1,5,1|2,7,0"
    assert follow(text, {"time": "hours", "entry": "start hours"}).entry.tolist() == [1, 2]
    assert follow(text, {"entry": "start hours"}, time="hours").entry.tolist() == [1, 2]
    text = "Eintritt,hours|200,1000|500,2000|700,3000|0,400"
    assert follow(text, {"entry": "Eintritt"}).entry.tolist() == [200, 500, 700, 0]


def test_a_doubt_is_only_a_warning_once_ages_and_status_are_named(read):
    result = read("t,status,bay\n3,F,1\n8,C,4\n11,F,3\n", time="t", failed="status")
    assert result.data.n_units == 3
    assert "count='bay'" in result.said


def test_notes_name_what_was_assumed_and_left_unused(read):
    said = read("serial,hours\nx1,3\nx2,8\n").said
    assert "every unit counts as a failure" in said
    assert "columns not used: 'serial'" in said


def test_rows_that_follow_a_pattern_are_not_offered_for_dropping():
    with pytest.raises(lb.DataError, match="follow a pattern") as refusal:
        lb.read_lifetimes(file("hours,status|3,F|,S|11,F|,S"))
    assert "drop" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("lower,upper,count|400,,39|0,1000,4|1000,,49", "interval-censored"),
        ("von,bis,anzahl|0,100,4|100,200,7|200,350,2", "interval-censored"),
        ("hours,failures|0-100,4|100-200,7", "interval-censored"),
        ("hours|<5|7|9", "interval-censored"),
        ("hours,status|5,left|7,failed", "interval-censored"),
        ("shipped,units,feb,mar,apr|jan,900,3,5,8|feb,950,,2,6|mar,990,,,4", "Nevada chart"),
        ("made,month,failed|2021-01,2021-01,0|2021-01,2021-02,3|2021-02,2021-02,2", "Nevada chart"),
        ("engine,days,status|A,100,1|A,300,1|A,500,0|B,200,1|B,500,0", "repair log"),
    ],
)
def test_other_kinds_of_data_are_refused_by_name(text, kind):
    with pytest.raises(lb.DataError, match=kind):
        lb.read_lifetimes(file(text))


def test_modes_that_differ_only_in_spelling_are_pointed_out(read):
    assert "'Wear' and 'wear.' count as two" in read("t,why\n3,Wear\n5,wear.\n", mode="why").said


def test_running_units_need_no_status():
    text = "in,out,status|2021-03-08,2021-03-10,F|2021-03-09,,"
    assert units(follow(text, start="in", end="out", as_of="2021-03-12")) == sample([2], [3])


def test_rows_keep_their_columns():
    text = "in,out,why,volts,lot|2021-03-08,2021-03-10,seal,12,007|2021-03-09,,,,8"
    options = {"mode": "why", "covariates": ["volts", "lot"]}
    data = lb.read_lifetimes(file(text), start="in", end="out", as_of="2021-03-12", **options)
    assert (data.time.tolist(), data.mode.tolist()) == ([2, 3], ["seal", ""])
    assert data.covariates["volts"] == pytest.approx([12, np.nan], nan_ok=True)
    assert data.covariates["lot"].tolist() == ["007", "8"]
    assert data.last_seen.astype("M8[D]").astype(str).tolist() == ["2021-03-10", "2021-03-12"]
    seen = lb.read_lifetimes(file("hours,on|5,14.03.2021"), last_seen="on").last_seen
    assert seen == np.datetime64("2021-03-14")


def written(rng, failures, suspensions):
    """One sample in a layout and a spelling drawn at random."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    time = pick("hours", "Age (days)", "t", "Laufzeit", "czas")
    count = pick("count", "n", "number of units", "Stück", "w")
    groups = sorted(sample(failures, suspensions).items())
    rows = [(age, failed) for (age, failed), n in groups for _ in range(n)]
    layout = pick("status", "grouped", "marks", "lists", "table")
    if layout == "marks":
        mark = pick("{}+", "-{}", ">{}", "{}*", "({})", "{} S")
        lines = [[time], *([age if failed else mark.format(age)] for age, failed in rows)]
    elif layout == "lists":
        names = pick(("failures", "suspensions"), ("Failed at", "Still running"), ("p", "q"))
        size = max(len(failures), len(suspensions))
        lists = [[*ages, *[""] * size][:size] for ages in (failures, suspensions)]
        lines = [names, *zip(*lists, strict=True)]
    elif layout == "table":
        found = sample(failures, suspensions)
        ages = sorted({age for age, _ in found})
        lines = [[time, "failures", pick("suspensions", "removed", "lost")]]
        lines += [[age, found[age, True], found[age, False]] for age in ages]
    else:
        name, yes, no = pick(
            ("status", 1, 0), ("censored", 0, 1), ("Status (0=failed)", 0, 1), ("c", 0, 1),
            ("survived", "no", "yes"), ("state", "F", "S"), ("event", "Failure", "Right"),
            ("Zustand", "kaputt", "läuft"), ("mode", "Wear", "Suspended"), ("cause", "Wear", ""),
            ("flag", "", "x"), ("status", 2, 1), ("durum", "bozuk", "sağlam"),
        )  # fmt: skip
        lines = [[time, name], *([age, yes if failed else no] for age, failed in rows)]
        if layout == "grouped":
            lines = [[time, name, count], *([a, yes if f else no, n] for (a, f), n in groups)]
    order, separator = rng.permutation(len(lines[0])), pick(",", ";", "\t")
    return "\n".join(separator.join(str(line[i]) for i in order) for line in lines)


def reachable(text, expected, options, depth=3):
    """Whether answering the questions can lead to the sample."""
    try:
        return units(lb.read_lifetimes(io.StringIO(text), **options)) == expected
    except lb.DataError as error:
        offered = answers(error) if depth else []
    return any(reachable(text, expected, joined(options, each), depth - 1) for each in offered)


@pytest.mark.parametrize("seed", range(4))
def test_one_sample_in_many_layouts_is_never_read_as_another(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        ages = rng.integers(25, 900, 9).tolist()
        failures = rng.choice(ages[:6], rng.integers(4, 9)).tolist()
        suspensions = rng.choice(ages[5:], rng.integers(3, 9)).tolist()
        text = written(rng, failures, suspensions)
        # A file that is read without a question ends the search at once, right or wrong.
        assert reachable(text, sample(failures, suspensions), {}), text


LOG = "engine,days,count,event|A,100,2,1|A,300,3,1|A,500,0,0|B,200,1,1|B,500,0,0"
EVENTS = "pump,date,event|A,2021-01-11,failed|B,2021-01-06,failed|A,2021-01-31,failed"
DATED = sample([10, 20, 5], [10, 35])
PUMP, AS_OF = {"position": "pump"}, {"as_of": "2021-02-10"}


@pytest.mark.parametrize(
    ("text", "chosen", "options", "expected"),
    [
        (LOG, [], {}, sample([100, 0, 200, 0, 0, 200], [200, 300])),
        (
            "rig,hours,status,n|A,30,1,1|A,90,0,1|rest,90,0,3",
            [],
            {},
            sample([30], [60, 90, 90, 90]),
        ),
        ("hours,status|30,1|70,1|100,0", [], {}, sample([30, 40], [30])),
        ("hours|30|70|100+", [], {}, sample([30, 40], [30])),
        ("hours|30|70", [], {"duration": 100}, sample([30, 40], [30])),
        (EVENTS, [PUMP], {"start": "2021-01-01", **AS_OF}, DATED),
        (EVENTS + "|B,2021-03-01,failed", [PUMP], {"start": "2021-01-01", **AS_OF}, DATED),
        (
            EVENTS + "|A,2021-01-01,start|B,2021-01-01,start",
            [{"start": "first"}, PUMP, values("failed")],
            AS_OF,
            DATED,
        ),
        (
            "unit,installed,date|A,2021-01-01,2021-01-11|A,2021-01-01,2021-01-31|B,2021-02-01,",
            [],
            AS_OF,
            sample([10, 20], [10, 9]),
        ),
        (
            "unit,installed,date|A,44200,44210|A,44200,44230",
            [],
            {"duration": 35},
            sample([10, 20], [5]),
        ),
        ("rig,hours|A,70|A,30|A,90", [{"time": "hours"}], {"duration": 90}, sample([30, 40, 20])),
    ],
)
def test_renewal_logs(text, chosen, options, expected):
    assert units(follow(text, *chosen, reader=lb.read_renewals, **options)) == expected


def test_a_log_keeps_its_positions_and_expands_no_count(run):
    Path("log.csv").write_text(LOG.replace("|", "\n"))
    record = run("renewal", "log.csv", "--format", "json").record
    assert (record["n_positions"], record["data"]["n_failures"]) == (2, 6)
    assert len(lb.read_renewals(file(LOG.replace(",3,", ",3000000000,"))).time) == 7


@pytest.mark.parametrize(
    ("text", "failures", "systems", "at_190"),
    [
        ("days,mode,count|50,Wear,1|120,Crack,2|180,Wear,1|200,,46", [2, 2], 50, 0.92),
        ("days,mode|12,Wear|30,Crack|200,Suspended|55,Wear|260,Suspended|260,OK", [2, 1], 6, 0.5),
    ],
)
def test_systems_from_modes(run, text, failures, systems, at_190):
    Path("in.csv").write_text(text.replace("|", "\n"))
    record = run("system", "in.csv", "--mode", "mode", "--at", 190, "--format", "json").record
    found = {
        name: (part["n_failures"], part["n_units"]) for name, part in record["components"].items()
    }
    assert found == {"Wear": (failures[0], systems), "Crack": (failures[1], systems)}
    assert record["interval"]["estimate"] == [pytest.approx(at_190)]


def test_an_unknown_word_for_the_survivors_is_no_component():
    text = "days,mode|12,Riss|30,Abrieb|60,läuft|60,läuft"
    answer = {"mode": "mode", "failure_values": ["Riss", "Abrieb"]}
    records = follow(text, answer, reader=lb.read_system_records, mode="mode")
    assert records.components == ("Riss", "Abrieb")


def test_grouped_systems_are_expanded_within_a_bound():
    text = "system,part,age,failed,qty|1,a,4,1,2|1,b,4,0,2|2,a,9,0,5|2,b,9,0,5"
    assert lb.read_system_records(file(text)).time["b"].tolist() == [4, 4, 9, 9, 9, 9, 9]
    with pytest.raises(lb.DataError, match="held one by one"):
        lb.read_system_records(file(text.replace(",5", ",5000000000")))
    with pytest.raises(lb.DataError, match="two counts"):
        lb.read_system_records(file(text + "0"))


def test_grouped_spells_and_strengths():
    lives, repairs = lb.read_spells(file("life,repair,count|100,4,2|300+,9,3"), paired=True)
    assert (units(lives), units(repairs)) == (sample([100] * 2, [300] * 3), sample([4, 4, 9, 9, 9]))
    assert units(lb.read_strengths(file("load,n|2.5,2|3.5,1"))) == sample([2.5, 2.5, 3.5])


def test_the_answers_are_flags_that_work(run):
    Path("in.csv").write_text(coded("stan", "nie działa", "dobry").replace("|", "\n"), "utf-8")
    assert "--failed stan and --failure-values 'nie działa' if" in run("rate", "in.csv").err
    done = run("reliability", "in.csv", "--failed", "stan", "--failure-values", "nie działa")
    assert "3 failures and 2 removals" in done.prose


DROP = {"invalid": "drop"}
# The units and the failures, after the answers to any questions.
REAL = {
    "aarset": (50, 50),
    "backblaze_2013_drives": (29_072, 724),
    "bearing_cage": (1_703, 6),
    "device_a": (165, 33),
    "device_g": (30, 22),
    "lhd_failures": (138, 138),
    "proschan_aircondit": (213, 213),
    "shock_absorbers": (38, 11),
    "titan_gpu_lifetimes": (30_207, 5_089),
    "titan_gpu_locations": (30_207, 5_089),
    "transceiver_repair_times": (46, 46),
    "shippable/air_conditioners": (213, 213),
    "shippable/channing_house": (457, 175, DROP),
    "shippable/generator_fans": (70, 12),
    "shippable/glass_capacitors": (64, 32),
    "shippable/insulating_fluid": (41, 41),
    "shippable/motor_insulation": (40, 17),
}


@pytest.mark.parametrize("name", REAL)
def test_real_lifetimes(shared, name):
    data = follow(shared / f"data/{name}.csv", *REAL[name][2:])
    assert (data.n_units, data.n_failures) == REAL[name][:2]


def test_real_files_of_other_kinds(shared):
    def path(name):
        return shared / f"data/{name}.csv"

    drives = follow(path("backblaze_2013_2016_drives"))
    assert drives.entry is not None
    assert drives.n_units == 75_296
    assert lb.read_strengths(path("carbon_fibres_bader_priest")).time[0] == 1.901
    assert lb.read_strengths(path("glass_fibres_smith_naylor")).time[0] == 0.55
    lives, repairs = lb.read_spells(path("gpu_server_outages"))
    assert (lives.time[0], repairs.time[0], repairs.n_units) == (80.4451, 2.3894, 582)
    assert lb.read_renewals(path("shippable/valve_seats")).n_failures == 48
    assert lb.read_renewals(path("grampus_engine")).time.sum() == 16_000
    kinds = {
        "interval-censored": "shippable/turbine_wheels shippable/turbine_part_cracks "
        "breast_cosmesis device_n_warranty heat_exchanger_tubes",
        "Nevada chart": "drive_nevada_chart",
        "repair log": "shippable/valve_seats braking_grids engine_cylinders halfbeak_engine",
    }
    for kind, names in kinds.items():
        for name in names.split():
            with pytest.raises(lb.DataError, match=kind):
                lb.read_lifetimes(path(name))
