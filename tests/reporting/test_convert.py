from dataclasses import replace
from pathlib import Path

import pytest

import cmtw
from cmtw import Customer

EXAMPLES = Path(__file__).parents[2] / "examples"


def stops_of(problem):
    return [replace(c, windows=c.open_times) for c in problem.customers], problem.locations


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@pytest.mark.parametrize("name", ["bakery", "week"])
def test_a_converted_sheet_reads_the_same(tmp_path, name, suffix):
    problem = cmtw.convert(EXAMPLES / f"{name}.csv", tmp_path / f"stops.{suffix}")
    assert stops_of(cmtw.read(tmp_path / f"stops.{suffix}")) == stops_of(problem)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_plain_numbers_and_every_key_survive_a_sheet(tmp_path, suffix):
    problem = cmtw.Problem(
        [
            Customer("A", [(8, 9.5), (2000, None)], 1.5, [1, 0], service_max=4, prize=0),
            Customer("B", None, demand=[0, 2], skills=["cold", "tall"], importance=3, width=20),
        ],
        [cmtw.Vehicle("van")],
        locations=[(0, 0), (-1.25, 2), (3, 4)],
    )
    cmtw.convert(problem, tmp_path / f"stops.{suffix}")
    assert stops_of(cmtw.read(tmp_path / f"stops.{suffix}")) == stops_of(problem)


def test_several_depots_do_not_fit_a_csv_file(tmp_path):
    problem = cmtw.Problem([], [cmtw.Vehicle("van", end=1)], locations=[(0, 0), (1, 1)])
    with pytest.raises(cmtw.InputError, match="a CSV file has one depot"):
        cmtw.convert(problem, tmp_path / "stops.csv")


def test_own_data_does_not_become_a_column_that_is_planned_with(tmp_path):
    misread = {"weight": "12", "service": "gold", "start": "9:00", "end": "9:30", "windos": "4"}
    harmless = {"name": "Ann", "location": "Main Street", "phone": "123"}
    customer = Customer("A", extra=misread | harmless)
    problem = cmtw.Problem([customer], [cmtw.Vehicle("van")], locations=[(0, 0), (1, 1)])
    cmtw.convert(problem, tmp_path / "stops.csv")
    extra = {f"given {key}": value for key, value in misread.items()} | harmless
    assert cmtw.read(tmp_path / "stops.csv").customers == (Customer("A", location=1, extra=extra),)
