"""The key under a diagram. Its samples take the same classes as the diagram's own elements."""

from __future__ import annotations

from expert.report.diagram import symbols
from expert.report.diagram.markup import escaped, moved, path, shortened, text, text_width
from expert.report.diagram.scene import State
from expert.report.diagram.sheet import Sheet

ROW_PX, SAMPLE_PX = 26, 40
MOST_FEEDERS = 40

Entry = tuple[str, str]  # sample, words


def legend(groups: list[list[Entry]], width: float) -> tuple[str, float]:
    """The markup, from the origin down, and its height. A long group starts a new row."""
    parts, x, y = [path("rule", [0j, complex(width)])], width, 0.0
    for entries in groups:
        needs = [SAMPLE_PX + text_width(words, 12) + 12 for _, words in entries]
        x = width if x + sum(needs) > width else x
        for (sample, words), needed in zip(entries, needs, strict=True):
            if x + needed > width:
                x, y = 0, y + ROW_PX
            parts.append(moved(sample + text("key", 21 + 4j, escaped(words)), complex(x + 16, y - 6)))
            x += needed
    return "".join(parts), y + ROW_PX / 2


def feeder_entries(feeders: dict[str, str]) -> list[Entry]:
    """`feeders` gives each one's name by its class."""
    named = [(_line(kind), f"feeder {shortened(name, 24)}") for kind, name in feeders.items()]
    if len(named) > MOST_FEEDERS:
        named[MOST_FEEDERS:] = [("", f"and {len(named) - MOST_FEEDERS} more")]
    return named


def symbol_entries(sheet: Sheet, states: list[State]) -> list[Entry]:
    links = [sheet.network.case.links[number] for number in sheet.wires]
    kinds = {link.switch.kind for link in links if link.switch}
    box = f'<g class="small">{symbols.SWITCHES["switch"]}{symbols.CROSS}</g>'
    has_work = any(state.work for state in states)
    entries = [
        (moved(symbols.SOURCE, 0j, 0.75), "source"),
        (_switch("closed", box), "closed switch"),
        (_switch("open", box), "open switch"),
        (_switch("open tagged", box), "open and tagged"),
        (f'<g class="operated">{moved(symbols.RING, 0j, 0.8)}</g>', "operated"),
        *((_switch("closed", symbols.SWITCHES[kind]), kind) for kind in symbols.SWITCHES if kind in kinds - {"switch"}),
    ]
    optional = {
        (_switch("closed", box + symbols.LOCK), "locked"): any(link.switch and link.switch.locked for link in links),
        (symbols.TRANSFORMER, "transformer"): any(sheet.is_transformer(number) for number in sheet.wires),
        (f'<g class="fault">{moved(symbols.BOLT, -5 + 11j, 0.7)}</g>', "fault"): True,
        (f'<g class="fault">{moved(symbols.FLAG, -5 + 11j, 0.7)}</g>', "planned work"): has_work,
        (_line("faulted"), "out of service" if has_work else "faulted"): True,
        (_line("dead"), "no supply"): True,
        (f'<g class="restored">{_line("station")}</g>', "restored"): any(state.restored for state in states),
        (f'<g class="folded">{_line("station")}</g>', "folded away"): any(state.folded for state in states),
        (moved(symbols.MORE, -9 + 0j), "+n buses not drawn"): bool(sheet.sites.hidden),
        (text("key", 4j, "…"), "on a feeder not drawn"): bool(sheet.sites.outside),
    }
    return entries + [entry for entry, is_needed in optional.items() if is_needed]


def _switch(state: str, body: str) -> str:
    return f'<g class="{state}"><path class="from" stroke-width="2" d="M-15 0H15"/>{body}</g>'


def _line(kind: str) -> str:
    band = '<path class="band" stroke-width="14" d="M-9 0H9"/>'
    return f'<g class="{kind} from-{kind}">{band}<path class="from" stroke-width="2" d="M-15 0H15"/>{symbols.DOT}</g>'
