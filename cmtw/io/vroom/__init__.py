"""VROOM's requests and answers.

`request` reads a request's jobs and vehicles, with `keys` for those keys that are not VROOM's.
`translation` adds their travel and makes the problem. `answer` writes and reads answers, with
`namesakes` for vehicles that share an id, and `stored` for problem files of version 0.1.
What only an answer needs travels in each `extra`, under the key "_vroom".
"""
