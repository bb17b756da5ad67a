from cmtw.cli.app import command
from cmtw.cli.reading import ProblemFile, Reading
from cmtw.cli.writing import WritingProblem


@command
def convert(file: ProblemFile, *, reading: Reading, writing: WritingProblem) -> None:
    """Turn a problem of any format into problem JSON, a sheet or GeoJSON."""
    writing.deliver(reading.problem(file), file, *reading.files)
