from cmtw.cli import console
from cmtw.cli.app import command
from cmtw.cli.options import Json
from cmtw.cli.reading import ProblemFile, Reading
from cmtw.io import json_text
from cmtw.io.notes import Notes
from cmtw.io.options import Options
from cmtw.model import InputError
from cmtw.reporting.inspection import column_lines, inspection


@command
def inspect(
    file: ProblemFile,
    *,
    json: Json = False,
    reading: Reading,
) -> None:
    """Show what was understood: columns, units, windows, the fleet, and anything doubtful."""
    options = Options(Notes(), **reading.keywords)
    try:
        found = inspection(file, options)
    except InputError:
        if options.notes.columns and not json:  # They often show why the rest was refused.
            lines = column_lines(options.notes.columns)
            console.show("Columns\n" + "".join(f"  {line}\n" for line in lines))
        raise
    if json:
        console.show_data(json_text.render(found.to_dict()))
    else:
        console.show(str(found))
