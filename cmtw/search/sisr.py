"""The two compiled halves of SISR (Christiaens and Vanden Berghe, 2020), given their settings."""

from numpy.typing import ArrayLike

from cmtw._kernel import recreate, ruin
from cmtw._kernel.routes import Routes
from cmtw.search.settings import DEFAULTS, RuinSettings, SearchSettings


class Ruin(ruin.Ruin):
    """Ways to take customers off their routes."""

    def __init__(
        self,
        routes: Routes,
        mean_removed: float = DEFAULTS.firm.mean_removed,
        longest_string: float = DEFAULTS.firm.longest_string,
    ) -> None:
        self.adopt(DEFAULTS.firm)
        self.mean_removed, self.longest_string = mean_removed, longest_string

    def adopt(self, settings: RuinSettings) -> None:
        self.mean_removed, self.longest_string = settings.mean_removed, settings.longest_string
        self.split_share, self.split_growth = settings.split_share, settings.split_growth
        self.focus, self.trade_share = settings.focus, settings.trade_share
        self.merge_share, self.trip_share = settings.merge_share, settings.trip_share
        self.trip_tries = settings.trip_tries


class Recreate(recreate.Recreate):
    """`orders` has a row of sort keys for each way to order customers; ties fall at random."""

    def __init__(
        self, routes: Routes, orders: ArrayLike, settings: SearchSettings = DEFAULTS
    ) -> None:
        self.adopt(settings, routes.member_count)

    def adopt(self, settings: SearchSettings, customers: int) -> None:
        own, is_small = settings.recreate, customers <= settings.small
        self.settings = vars(own) | {
            "is_small": is_small,
            "is_large": customers > settings.large,
            "venture_share": own.small_venture_share if is_small else own.venture_share,
        }
