"""The drivers' sheet as a plan, after a dispatcher has edited it.

`lines` reads its rows, `order` settles which routes they make, and `plan` keeps what was not edited
as it was planned. `stored` is the plan that a workbook was written from.
"""
