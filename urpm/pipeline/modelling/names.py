"""The names of a model's variables and constraints, which lead back to the ids.

A name is a kind with some *tags* in brackets, as in serve(Oakley,Plot_3). A tag is the id itself if
every reader of MPS and LP files takes that. Any other id gets an *alias*: its nearest plain
spelling, then # and its place in its list, as in Saint_Etienne#12. No id that stands for itself has
a #, so tags are unique. The file's comments give the id of each alias.
"""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator

from urpm.model.network import Network
from urpm.model.plan_rules import SiteRule, Standard
from urpm.pipeline.rules.rulebook import Rulebook
from urpm.solvers.mip.program import BlockLabel
from urpm.solvers.mip.service_rows import CAPS
from urpm.solvers.mip.textbook import SITE_CONSTRAINTS

LONGEST_TAG = 40  # so that a name stays within the 100 characters that CBC reads
_LONGEST_SPELLING = 32  # which leaves room for # and a place
_NOT_PLAIN = re.compile(r"[^A-Za-z0-9_.]+")
_KEY_PIECE = 40  # characters of an id on one line of comment; escaped, each may take up to 12
_FALLBACK_TAG = "#unserved"


class Tags:
    """The tags of some ids. `noun` says what they are the ids of."""

    def __init__(self, noun: str, ids: Iterable[str]) -> None:
        self.noun = noun
        self.of_id = {
            place_id: _tag_for(place_id, place)
            for place, place_id in enumerate(dict.fromkeys(ids), start=1)
        }

    @property
    def ids(self) -> dict[str, str]:
        """The id that each tag stands for."""
        return {tag: place_id for place_id, tag in self.of_id.items()}

    def key_lines(self) -> Iterator[str]:
        """Yield each alias with its id as a JSON string. A long id goes on over several lines."""
        for place_id, tag in self.of_id.items():
            if tag != place_id:
                for first in range(0, max(1, len(place_id)), _KEY_PIECE):
                    yield f"{self.noun} {tag} {json.dumps(place_id[first : first + _KEY_PIECE])}"


def _tag_for(place_id: str, place: int) -> str:
    if 0 < len(place_id) <= LONGEST_TAG and not _NOT_PLAIN.search(place_id):
        return place_id
    letters = unicodedata.normalize("NFKD", place_id)
    without_accents = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spelling = _NOT_PLAIN.sub("_", without_accents)[:_LONGEST_SPELLING].strip("_")
    return f"{spelling}#{place}"


class Namer:
    """What names the blocks of a program, for one network and its rules."""

    def __init__(self, network: Network, rulebook: Rulebook) -> None:
        self.clients = Tags("client", network.clients.ids)
        self.sites = Tags("site", network.sites.ids)
        self._rules = Tags("rule", (rule.name for rule in network.plan_rules))
        groups = (group for rule in network.plan_rules for group in _groups_of(rule))
        self._groups = Tags("group", (group for group in groups if group is not None))
        self._rulebook = rulebook
        all_client_tags = list(self.clients.of_id.values())
        self._client_tags = [all_client_tags[client] for client in network.demanding.tolist()]
        self._site_tags = [*self.sites.of_id.values(), _FALLBACK_TAG]

    def key_lines(self) -> list[str]:
        """Return the lines that give the id of every alias."""
        all_tags = self.sites, self.clients, self._rules, self._groups
        return [line for tags in all_tags for line in tags.key_lines()]

    def names(self, label: BlockLabel) -> list[str]:
        """Return a name for each variable or constraint of the block that has this label."""
        if label.kind == SITE_CONSTRAINTS:
            return self._names_of_rules_on_sites()
        if label.kind == CAPS:
            standards = (rule for rule in self._rulebook.rules if isinstance(rule, Standard))
            return [name for standard in standards for name in self._names_by_group(standard)]
        columns = []
        if label.client is not None:
            columns.append([self._client_tags[client] for client in label.client.tolist()])
        if label.site is not None:
            columns.append([self._site_tags[site] for site in label.site.tolist()])
        if not columns:
            return [label.kind]
        return [f"{label.kind}({','.join(tags)})" for tags in zip(*columns, strict=True)]

    def _names_of_rules_on_sites(self) -> list[str]:
        """Return the names of the goal's constraints. Those of a spacing are numbered."""
        on_sites = self._rulebook.on_sites
        names = []
        for rule in on_sites.rules:
            if isinstance(rule, SiteRule):
                names += self._names_by_group(rule)
            else:
                tag = self._rules.of_id[rule.name]
                count = len(on_sites.constraints_of(rule).low)
                names += [f"rule({tag},{number})" for number in range(1, count + 1)]
        return names

    def _names_by_group(self, rule: SiteRule | Standard) -> list[str]:
        tag = self._rules.of_id[rule.name]
        return [
            f"rule({tag})" if group is None else f"rule({tag},{self._groups.of_id[group]})"
            for group in _groups_of(rule)
        ]


def _groups_of(rule: object) -> list[str | None]:
    if isinstance(rule, SiteRule):
        return [site_sum.group for site_sum in rule.sums]
    return list(rule.groups) if isinstance(rule, Standard) else []
