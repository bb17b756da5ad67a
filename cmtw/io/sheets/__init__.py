"""Stops in a CSV file, a workbook or a data frame, as people really save them.

`grids` gives rows of cells, `columns` finds the header, `cells`, `windows` and `calendar` give
the cells their meaning, and `stops` builds the problem.
"""
