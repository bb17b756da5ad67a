"""The one reader of times: for windows, shifts, recorded arrivals and flags.

`tokens` cuts a text into words, `phrases` joins them into days and hours, and `grammar` makes
`written` windows of those. Some forms mean nothing until the whole sheet has been seen: `clock`
settles bare numbers, `calendar` dates, and `zones` offsets. `settled` applies the three,
`timetable` puts it all on one clock, and `moments` reads single times.
"""
