"""VROOM's requests and answers.

`request` reads a request's tasks and vehicles, with `keys` for those keys that are not VROOM's.
`matrices` finds their travel, and `translation` makes the problem. `answer` writes a plan as an
answer, route by route in `steps`, with `violations`; `plans` reads one back, with `namesakes` for
vehicles that share an id. `stored` is for problem files of version 0.1.

`stand_in` answers a request as the program `vroom` does: `strict` accepts the same requests, and
`eta` chooses the times of plan mode.

What only an answer needs travels in each `extra`, under the key "_vroom".
"""
