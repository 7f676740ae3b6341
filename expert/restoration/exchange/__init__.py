"""What the exchange strategy computes: which switches answer a need, and the most that each could achieve."""

from expert.restoration.exchange.feeds import feeds
from expert.restoration.exchange.reliefs import reliefs

__all__ = ["feeds", "reliefs"]
