"""The ways to anneal."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class RuinSettings:
    mean_removed: float = 10
    longest_string: float = 10
    segment_share: float = 0.2
    """Of the iterations, move long pieces in place of removing strings."""
    absent_share: float = 0.0
    """Of the required customers, should be out for a penalty when the annealing begins."""
    last_absent_share: float = 0.004
    """The same when it ends."""
    penalty_growth: float = 80
    """How often a customer's penalty would grow e-fold if it stayed out for a whole annealing."""
    focus: float = 0.0
    """Of the strings, are cut around a customer that is out."""
    first_penalty: float = 4.0
    least_penalty: float = 1.0
    """Both in legs."""


FIRM = RuinSettings()
"""Never leaves out a customer that it has served. Its large ruins suit vehicles that are full."""
TIGHT = RuinSettings(mean_removed=4, longest_string=2, segment_share=0.5, absent_share=0.025)
"""For vehicles with hardly any time to spare, where large changes rarely fit together again."""
LOOSE = RuinSettings(
    mean_removed=5,
    longest_string=6,
    segment_share=0.55,
    absent_share=0.007,
    last_absent_share=0.002,
)
"""For routes with time to spare."""
CROWDED = replace(LOOSE, penalty_growth=0)
"""For a fleet that cannot serve everyone: with equal penalties, cost decides who is left out."""
SQUEEZING = replace(TIGHT, mean_removed=6, segment_share=0.15, focus=0.3)
"""For finding room for the last few customers."""
EDUCATION = RuinSettings(
    mean_removed=5,
    longest_string=3,
    segment_share=0.4,
    absent_share=0.004,
    last_absent_share=0.001,
    focus=0.15,
    first_penalty=9,
)
"""For a plan that is good but for a few fresh seams."""
POLISH = RuinSettings(mean_removed=7, longest_string=4)
"""For a last, cold annealing."""
