"""VROOM's requests and answers.

`request` checks a request, `translation` turns it into a problem, and `answer` writes and reads
answers. What only an answer needs travels in each `extra`, under the key "_vroom".
"""
