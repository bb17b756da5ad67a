"""Travel on real roads, from an OSRM server or a map extract.

`sources` reads `--roads`. `server` and `extract` are the two kinds of `engine`. `network` asks
one for what `cache` lacks, in pieces that it accepts. `survey` finds the places that no road
reaches, `travel` gives a problem its times, and `geometry` gives a route its line.
"""
