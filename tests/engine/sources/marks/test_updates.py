"""A list that comes again replaces the marks that its rows mean, and no others."""

import gzip
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import towns
from crisisroads.common.geopackage import allow_updates
from crisisroads.common.patches import apply_patch
from crisisroads.common.products.tables import read_rows, vertices
from crisisroads.engine import api
from crisisroads.engine.entry import calls, cli
from crisisroads.engine.sources.marks.matching import Record, match
from crisisroads.engine.storage.plan_writing import write_marks
from crisisroads.spec.scenarios import holding
from places import DATA

A, B, C, D = ("{:.7f},{:.7f}".format(*towns.lonlat(x, y)) for x, y in ((0, 0), (800, 0), (0, 800), (800, 800)))
NEAR_A = "{:.7f},{:.7f}".format(*towns.lonlat(30, 0))
LOG = "incident,name,lon,lat,injured,status\n"
GRADED = "name,lon,lat,count,severity\n"


class Lists:
    """A plan, and the lists that it is given."""

    def __init__(self, plan):
        self.plan, self.file = plan, plan.with_name("list.csv")

    def add(self, text, layer="casualties", **options):
        self.file.write_text(text, encoding="utf-8")
        return api.add_marks(self.plan, layer, self.file, **options)

    def update(self, text, layer="casualties", **options):
        return self.add(text, layer, update=True, **options)

    def marks(self, *columns, layer="casualties", scenario=None):
        return [tuple(row[name] for name in columns) for row in holding(read_rows(self.plan, layer), scenario)]

    def edit(self, statement):
        with closing(sqlite3.connect(self.plan)) as database, database:
            allow_updates(database)
            database.execute(statement)


@pytest.fixture
def lists(make_plan):
    return Lists(make_plan(towns.grid(5)))


def counts(report):
    return [report[kind] for kind in ("added", "changed", "removed", "unchanged", "missing")]


def test_a_call_log_that_comes_again(lists):
    first = [
        f"007,Yard,{A},9,Waiting",
        f"008,School,{B},4,Waiting",
        f"009,Mill,{C},2,Waiting",
        f"010,Quay,{D},1,Waiting",
    ]
    lists.add(LOG + "\n".join(first))
    lists.edit("UPDATE casualties SET severity = 3 WHERE name = 'Yard'")
    again = [f"011,School,{B},5,Waiting", f"008,School,{B},4,Transported", f"007,Rail Yard,{A},12,Waiting", first[2]]
    report = lists.update(LOG + "\n".join(again))
    assert (counts(report), report["id_column"]) == ([1, 1, 1, 1, 1], "incident")
    assert lists.marks("fid", "incident", "name", "count", "severity") == [
        (1, "007", "Rail Yard", 12, 3),
        (3, "009", "Mill", 2, None),
        (4, "010", "Quay", 1, None),
        (5, "011", "School", 5, None),
    ]
    removed, changed, missing, added = report["changes"]
    assert removed["values"] == {"count": [4, None], "status (file)": ["Waiting", "Transported"]}
    assert changed["values"] == {"name": ["Yard", "Rail Yard"], "count": [9, 12]}
    assert (missing["id"], added["id"]) == ("010", "011")
    assert any("lacks these marks" in text and "Quay" in text for text in report["warnings"])
    before = lists.plan.read_bytes()
    assert counts(lists.update(LOG + "\n".join(again))) == [0, 0, 0, 3, 1] and lists.plan.read_bytes() == before


@pytest.mark.parametrize(
    ("row", "options"),
    [
        (f"Yard,{A},9,red,Transported,", {}),
        (f"Yard,{A},9,red,Abgeholt,", {"keep": {"status": ["Waiting"]}}),
        (f"yard ,{NEAR_A},9,black,Waiting,", {}),
        (f"Yard,{A},0,red,Waiting,", {}),
        (f"Yard,{A},9,red,Waiting,yes", {}),
        ("Yard,,,9,red,Transported,", {}),
    ],
)
def test_a_mark_goes_when_its_row_no_longer_counts(lists, row, options):
    head = f"name,lon,lat,count,triage,status,struck_through\nMill,{C},2,green,Waiting,\n"
    lists.add(f"{head}Yard,{A},9,red,Waiting,")
    assert any("Yard" in text.title() and "--update" in text for text in lists.add(head + row, **options)["warnings"])
    lists.edit("DELETE FROM casualties WHERE fid > 2")
    assert counts(lists.update(head + row, **options)) == [0, 0, 1, 1, 0]
    assert lists.marks("name") == [("Mill",)]


def test_a_list_in_which_nobody_waits_empties_the_layer(lists):
    lists.add(f"{LOG}1,Yard,{A},9,Waiting")
    assert counts(lists.update(f"{LOG}1,Yard,{A},9,Transported")) == [0, 0, 1, 0, 0] and not lists.marks()


def test_a_finished_row_removes_neither_a_namesake_elsewhere_nor_another_grade(lists):
    head = "name,lon,lat,count,severity,status\n"
    lists.add(f"{head}School,{A},2,yellow,Waiting")
    assert counts(lists.update(f"{head}School,{B},2,yellow,Transported\nSchool,{A},1,red,Transported")) == [
        0,
        0,
        0,
        0,
        1,
    ]


@pytest.mark.parametrize("heading", ["Einsatz", "受付番号", "شماره حادثه", "Olay", "OBJECTID", "form/_uuid"])
def test_an_id_is_found_under_any_heading(lists, heading):
    head = f"updated,{heading},phone,name,lon,lat,count\n"
    lists.add(f"{head}2026-03-12 09:15,E-101,21221234,Yard,{A},9\n2026-03-12 09:20,E-102,21229999,Mill,{C},2")
    report = lists.update(
        f"{head}2026-03-12 10:00,e-101,79001122,Depot,{A},7\n2026-03-12 09:20,E-102,21229999,Mill,{C},2"
    )
    assert report["id_column"] == heading and lists.marks("fid", "name", "count") == [(1, "Depot", 7), (2, "Mill", 2)]


def test_ids_survive_a_spreadsheet_and_a_new_heading(lists):
    lists.add(f"Incident No.,name,lon,lat,count\n0041,Yard,{A},9\n0042,Mill,{C},2")
    assert counts(lists.update(f"INCIDENT_NO,name,lon,lat,count\n41,Depot,{D},7\n۴۲,Mill,{C},2")) == [0, 2, 0, 0, 0]
    assert counts(lists.update(f"Ref,name,lon,lat,count\n41,Old Depot,{D},7\n42,Mill,{C},2")) == [0, 2, 0, 0, 0]


def test_row_numbers_that_have_shifted_are_no_ids(lists):
    head = "No.,name,lon,lat,count\n"
    lists.add(f"{head}1,Yard,{A},9\n2,School,{B},4\n3,Mill,{C},2\n4,Quay,{D},1")
    report = lists.update(f"{head}1,Yard,{A},9\n2,School,{B},4\n3,Quay,{D},6")
    assert report["id_column"] is None
    assert lists.marks("name", "count") == [("Yard", 9), ("School", 4), ("Mill", 2), ("Quay", 6)]


def test_a_column_that_may_or_may_not_be_an_id_is_asked_about(lists):
    head = "Olay,name,lon,lat,count\n"
    lists.add(f"{head}E-1,Yard,{A},9")
    with pytest.raises(api.InputError, match="--id-column “Olay”"):
        lists.update(f"{head}E-2,Yard,{A},3")
    assert counts(lists.update(f"{head}E-2,Yard,{A},3", id_column="name", dry_run=True)) == [0, 1, 0, 0, 0]
    assert counts(lists.update(f"{head}E-2,Yard,{A},3", id_column="olay")) == [1, 0, 0, 0, 1]
    with pytest.raises(api.InputError, match="matched by: name, Olay"):
        lists.update(f"{head}E-2,Yard,{A},3", id_column="ticket")
    with pytest.raises(api.InputError, match="needs --update"):
        lists.add(f"{head}E-2,Yard,{A},3", id_column="Olay")


def test_a_new_call_from_a_known_place_is_no_repeat(lists):
    lists.add(f"{LOG}C-1,Yard,{A},2,Waiting")
    report = lists.add(f"{LOG}C-2,Yard,{A},2,Waiting")
    assert (report["added"], report["warnings"]) == (1, [])


def test_namesakes_keep_to_their_places(lists):
    head = "name,lon,lat,capacity\n"
    lists.add(f"{head}Primary School,{A},100\nPrimary School,{B},200", "shelters")
    again = f"{head}primary  school,{B},250\nPRIMARY SCHOOL,{NEAR_A},150\nPrimary School,{C},300"
    assert counts(lists.update(again, "shelters")) == [1, 2, 0, 0, 0]
    assert lists.marks("fid", "capacity", layer="shelters") == [(1, 150), (2, 250), (3, 300)]
    before, unclear = lists.plan.read_bytes(), f"{head}Primary School,{B},1\nPrimary School,{D},2"
    with pytest.raises(api.InputError, match=r"cannot be told.*Primary School"):
        lists.update(unclear, "shelters")
    assert lists.plan.read_bytes() == before
    lists.edit("DELETE FROM shelters")  # as the message advises
    assert counts(lists.update(unclear, "shelters")) == [2, 0, 0, 0, 0]


def test_the_only_mark_of_a_name_moves_with_a_warning_if_far(lists):
    lists.add(f"{GRADED}Yard,{A},9,red")
    report = lists.update(f"{GRADED}Yard,{B},9,red")
    assert report["changes"][0]["values"]["moved_m"][1] == pytest.approx(800, abs=3)
    assert "same places" in report["warnings"][0]
    assert vertices(lists.marks("wkb")[0][0])[0] == pytest.approx(towns.lonlat(800, 0))


@pytest.mark.parametrize(
    ("again", "expected"),
    [
        (["5,yellow", "1,red"], [(1, 1, 3), (2, 5, 2)]),
        (["2,red", "3,green"], [(1, 2, 3), (2, 3, 1)]),
        (["2,red", "3,yellow", "7,green"], [(1, 2, 3), (2, 3, 2), (3, 7, 1)]),
        (["4,yellow"], [(1, 2, 3), (2, 4, 2)]),
        (["0,red", "4,yellow"], [(2, 4, 2)]),
    ],
)
def test_a_site_has_a_mark_for_each_severity(lists, again, expected):
    lists.add(f"{GRADED}School,{A},2,red\nSchool,{A},3,yellow")
    lists.update(GRADED + "\n".join(f"School,{A},{row}" for row in again))
    assert lists.marks("fid", "count", "severity") == expected


@pytest.mark.parametrize("head", ["name", "incident"])
def test_an_emptied_column_of_a_colour_removes_that_mark(lists, head):
    head = f"{head},lon,lat,red,yellow,green\n"
    lists.add(f"{head}S1,{A},2,3,0\nS2,{C},1,1,1")
    assert counts(lists.update(f"{head}S1,{A},,4,0\nS2,{C},0,0,0")) == [0, 1, 4, 0, 0]
    assert lists.marks("fid", "count", "severity") == [(2, 4, 2)]


def test_two_calls_from_one_place_that_a_planner_has_graded_are_not_guessed_at(lists):
    head = "name,lon,lat,count\n"
    lists.add(f"{head}School,{A},4\nSchool,{A},2")
    lists.edit("UPDATE casualties SET severity = fid")
    assert counts(lists.update(f"{head}School,{A},2\nSchool,{A},5")) == [0, 1, 0, 1, 0]
    with pytest.raises(api.InputError, match="cannot be told"):
        lists.update(f"{head}School,{A},3\nSchool,{A},6")


def test_a_list_without_coordinates_brings_news_of_hospitals(lists):
    lists.add(f"name,lon,lat,beds,ambulances\nGeneral,{A},40,2\nSt Anne,{B},10,1", "hospitals")
    places = lists.marks("wkb", layer="hospitals")
    assert counts(lists.update("hospital,free beds\nst anne,3\nGeneral,40", "hospitals")) == [0, 1, 0, 1, 0]
    assert lists.marks("capacity", "vehicles", layer="hospitals") == [(40, 2), (3, 1)]
    assert lists.marks("wkb", layer="hospitals") == places
    with pytest.raises(api.InputError, match=r"no coordinates.*Mercy"):
        lists.update("hospital,free beds\nMercy,3", "hospitals")


def test_an_update_in_a_scenario_leaves_the_common_marks(lists):
    lists.add(f"{LOG}C-1,Yard,{A},9,Waiting\nC-2,Mill,{C},2,Waiting\nC-3,Quay,{D},1,Waiting")
    common = lists.marks("fid", "incident", "count")
    for count in (5, 6):
        again = f"{LOG}C-1,Yard,{A},{count},Waiting\nC-2,Mill,{C},2,Transported\nC-4,School,{B},3,Waiting"
        lists.update(again, scenario="Later")
        assert lists.marks("fid", "incident", "count") == common
        assert lists.marks("incident", "count", "replaces", scenario="Later") == [
            ("C-3", 1, None),
            ("C-1", count, 1),
            ("C-4", 3, None),
        ]
    lists.update(f"{LOG}C-1,Yard,{A},6,Transported", scenario="Later")
    assert lists.marks("incident", scenario="Later") == [("C-3",), ("C-4",)]


def test_stand_ins_follow_their_marks_in_what_they_have_not_changed(lists):
    lists.add(f"{LOG}C-1,Yard,{A},9,Waiting\nC-2,Mill,{C},2,Waiting")
    lists.update(f"incident,name,lon,lat,count,severity\nC-1,Yard,{A},9,red\nC-2,Mill,{C},2,red", scenario="Worse")
    report = lists.update(f"{LOG}C-1,Yard,{A},4,Waiting\nC-2,Mill,{C},2,Transported")
    assert counts(report) == [0, 1, 1, 0, 0]
    assert lists.marks("name", "count", "severity", scenario="Worse") == [("Yard", 4, 3)]


def test_blocks_and_closures_are_updated_together(lists):
    def closures(line_status, block_status):
        line = towns.road((0, 0), (200, 0), ref="W-1", status=line_status)
        return towns.write(
            lists.plan.with_name("w.geojson"), [line, towns.mark(0, 100, ref="W-2", status=block_status)]
        )

    api.add_marks(lists.plan, "blocked", closures("active", "active"))
    assert counts(api.add_marks(lists.plan, "blocked", closures("active", "active"), update=True)) == [0, 0, 0, 2, 0]
    assert counts(api.add_marks(lists.plan, "blocked", closures("reopened", "active"), update=True)) == [0, 0, 1, 1, 0]
    assert (lists.marks("ref", layer="blocked"), lists.marks(layer="closures")) == ([("W-2",)], [])


def test_unnamed_blocks_are_known_by_their_very_place(lists):
    lists.add(f"lon,lat\n{A}", "blocked")
    assert counts(lists.update(f"lon,lat\n{A}\n{NEAR_A}", "blocked")) == [1, 0, 0, 1, 0]


def test_the_command_lists_the_changes_and_a_dry_run_makes_none(lists, capsys):
    lists.add(f"{LOG}C-1,Yard,{A},9,Waiting")
    lists.file.write_text(f"{LOG}C-1,Yard,{A},12,Waiting")
    words = ["add", str(lists.plan), "casualties", str(lists.file), "--update"]
    for more, count in ((["--dry-run"], 9), ([], 12)):
        assert cli.main([*words, *more]) == 0
        printed = capsys.readouterr().out
        assert "Changed: C-1 · Yard (People: 9 → 12)" in printed and ("dry run" in printed) == bool(more)
        assert lists.marks("count") == [(count,)]


def test_a_patch_is_taken_back_whole_and_refused_after_another_edit(lists):
    lists.add(f"{LOG}C-1,Yard,{A},9,Waiting\nC-2,Mill,{C},2,Waiting")
    before = read_rows(lists.plan, "casualties")
    lists.file.write_text(f"{LOG}C-1,Yard,{B},4,Waiting\nC-2,Mill,{C},2,Transported\nC-3,Quay,{D},1,Waiting")
    report = calls.read_marks(str(lists.plan), "casualties", str(lists.file), api.Monitor(), update=True)
    with closing(sqlite3.connect(lists.plan)) as database, database:
        allow_updates(database)
        apply_patch(database, apply_patch(database, report["patch"]))
    assert read_rows(lists.plan, "casualties") == before
    with pytest.raises(api.InputError, match="edited while"):
        write_marks(lists.plan, report["patch"], report["revision"])


SITES = st.tuples(st.sampled_from(["", "a", "b"]), st.sampled_from([(10.0, 45.0), (10.0003, 45.0), (10.1, 45.0)]))
RECORDS = st.lists(
    st.tuples(SITES, st.sampled_from([1, 2]), st.integers(1, 3), st.sampled_from(["", "7", "8"])), max_size=7
)


def records(items):
    return [
        Record(i, name, None, at, grade, (name, grade, n), id=key)
        for i, ((name, at), grade, n, key) in enumerate(items)
    ]


@settings(max_examples=300)
@given(RECORDS, RECORDS, st.booleans())
def test_no_mark_has_two_rows_and_none_a_stranger(new, old, whole_sites):
    found = match(records(new), records(old), one_a_site=False, whole_sites=whole_sites)
    taken = [*found.pairs.values(), *found.spare]
    assert len(set(taken)) == len(taken) and not set(found.unclear) & set(found.pairs)
    for row, mark in found.pairs.items():
        assert row.id == mark.id if row.id and mark.id else row.name == mark.name


@settings(max_examples=300)
@given(RECORDS, st.randoms(use_true_random=False))
def test_the_same_list_in_any_order_changes_nothing(items, random):
    found = match(records(random.sample(items, len(items))), records(items), one_a_site=False, whole_sites=False)
    assert len(found.pairs) == len(items)
    assert all((a.name, a.place, a.figures) == (b.name, b.place, b.figures) for a, b in found.pairs.items())


@pytest.mark.parametrize(
    ("second", "is_update"),
    [
        (f"101,Yard,{A},7\n105,Park,{D},1", True),
        (f"101,Park,{D},7\n105,Quay,{B},1", False),
        (f"201,Yard,{A},7", False),
    ],
)
def test_the_preview_takes_only_a_later_copy_of_a_list_for_an_update(lists, second, is_update):
    head = "id,name,lon,lat,count\n"
    lists.add(f"{head}101,Yard,{A},9\n102,Mill,{C},2")
    lists.file.write_text(head + second)
    report = calls.preview_marks(str(lists.plan), "casualties", str(lists.file), api.Monitor(), may_update=True)
    assert ("changes" in report) == is_update


def test_a_plan_of_an_earlier_format_is_updated(tmp_path):
    lists = Lists(tmp_path / "old.gpkg")
    lists.plan.write_bytes(gzip.decompress((DATA / "plan-format-1.gpkg.gz").read_bytes()))
    ((name, beds),) = lists.marks("name", "capacity", layer="hospitals")
    assert counts(lists.update(f"name,beds,phone\n{name},{beds + 1},112", "hospitals")) == [0, 1, 0, 0, 0]
    assert [api.run("allocate", lists.plan, scenario=name).summary["assigned"] for name in (None, "Flood")] == [9, 5]


def test_what_was_previewed_is_read_again_only_if_the_file_has_changed(lists, monkeypatch):
    lists.add(f"{LOG}C-1,Yard,{A},9,Waiting")
    asked = str(lists.plan), "casualties", str(lists.file)
    calls.preview_marks(*asked, api.Monitor(), may_update=True)
    lists.file.write_text(f"{LOG}C-1,Yard,{A},12,Waiting")
    assert calls.read_marks(*asked, api.Monitor(), update=True)["changed"] == 1
    calls.preview_marks(*asked, api.Monitor(), may_update=True)
    monkeypatch.delattr(calls, "marks_for_plan")
    assert calls.read_marks(*asked, api.Monitor(), update=True, id_column=None)["patch"][0]["rows"] == [(12, 1)]
