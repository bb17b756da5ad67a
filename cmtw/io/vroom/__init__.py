"""VROOM's requests and answers.

`request` checks a request, with `keys` for those that are not VROOM's. `translation` turns it into
a problem, and `answer` writes and reads answers, with `namesakes` for vehicles that share an id.
What only an answer needs travels in each `extra`, under the key "_vroom".
"""
