"""The shapes that come with femrel. To edit one, get its code with `femrel new my.toml --starter NAME`."""

from femrel.starters.paper_module import make as paper_module
from femrel.starters.see_saw import make as see_saw
from femrel.starters.soi_comb import make as soi_comb

__all__ = ["paper_module", "see_saw", "soi_comb"]
