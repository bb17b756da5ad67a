"""Stops in a CSV file, a workbook or a data frame, as people and other programs really save them.

`grids` gives rows of cells. `names` says what a title may mean, `contents` whether its cells bear
that out, and `columns` settles the header. `body` holds the rows below it, and `identity` finds the
id and the depot. `cells`, `hours` and `places` give cells their meaning, `rows` makes stops of
them, and `stops` builds the problem. `doubts` warns of what may be wrong with it.
"""
