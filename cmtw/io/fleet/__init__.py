"""Vehicles in a sheet: a workbook's own tab, or the file that `--fleet` names.

`columns` finds the header and `tabs` the tab. `rows` gives the cells their meaning, `bases` the
places and `breaks` the lunch. `vehicles` puts them on the stops' clock, and `naming` finds the
vehicles that a cell of another sheet names.
"""
