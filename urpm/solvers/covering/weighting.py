"""The compiled local search for p sites that cover every client, or as much demand as they can.

Each client has a *weight*, which grows while it stays uncovered, so the search is pushed out of any
plan that it is stuck in. A step picks an uncovered client at random, opens a site that covers it
and closes another, so as to leave the least weight uncovered. The method is that of Zhang, Lü, Su,
Li, Fang and Ma (IJCAI 2020).

A site's *score* is the weight that only it covers if it is open, and the uncovered weight that it
would cover if it is closed. *Work* counts the pairs of client and site read.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from urpm.compiling.jit import kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop

_NO_SITE = -1
_NO_STEP = -2  # neither a step's number, nor the -1 of a site that has never moved
_OPEN_COUNT, _BEST_COUNT, _UNCOVERED_COUNT, _STEP, _WORK = range(5)  # places in `counters`
_NOW, _LEAST = range(2)  # places in `missed`
_STEP_WORK = 100  # what a step costs apart from its pairs
_SITES_PER_WORK = 4  # looking over the open sites is this much quicker than reading pairs
_MOST_STEPS_AT_ONCE = 10_000  # their random numbers are drawn together; then `stop` is looked at


class Incidence(NamedTuple):
    """Which sites cover which clients, in compressed rows both ways."""

    client_start: Ints  # [client + 1] where its sites begin in `sites`
    sites: Ints  # [pair]
    site_start: Ints  # [site + 1] where its clients begin in `clients`
    clients: Ints  # [pair]


class SwapState(NamedTuple):
    """A plan, with all that is needed to price a swap of its sites quickly."""

    demand: Floats  # [client] what missing it costs, and by how much its weight grows
    weight: Floats  # [client]
    cover_count: Ints  # [client] how many open sites cover it
    site_sum: Ints  # [client] the sum of those sites' numbers, which names the site if there is one
    place_uncovered: Ints  # [client] its place in `uncovered`, while it is there
    score: Floats  # [site]
    regained: Floats  # [site] scratch: the part of its score that a trial site covers too
    moved_at: Ints  # [site] the step at which it was last opened or closed
    open_sites: Ints  # the length in use of this list, and of the next two, is in `counters`
    best_sites: Ints  # those of the plan that has missed the least demand
    uncovered: Ints
    counters: Ints
    missed: Floats  # the uncovered demand now, and the least so far


class WeightingSearch:
    """A search for p sites that cover some clients, which can be run in parts.

    `matrix` is sparse [client, site] in compressed rows, with a 1 where the site covers the client.
    `first_sites` may be more or fewer than p. Each client's `demand` is 1 unless it is given.
    """

    def __init__(
        self, matrix: Any, p: int, first_sites: Ints, weight: Floats, demand: Floats | None = None
    ) -> None:
        by_site = matrix.T.tocsr()
        arrays = matrix.indptr, matrix.indices, by_site.indptr, by_site.indices
        demand = np.ones(len(weight)) if demand is None else demand
        self._pairs = Incidence(*(array.astype(np.uint32) for array in arrays))
        self._state = _empty_state(demand, weight, site_count=matrix.shape[1])
        self._p = p
        _set_up(self._pairs, self._state, first_sites.astype(np.int64), p)

    def run(self, work: float, random: np.random.Generator, stop: Stop) -> None:
        """Swap sites until all clients are covered, or the work is done."""
        while work > 0 and not self.covers_all and not stop:
            steps = int(min(_MOST_STEPS_AT_ONCE, 1 + work / _STEP_WORK))
            _search(self._pairs, self._state, self._p, random.random((steps, 2)), float(work))
            work -= int(self._state.counters[_WORK])

    @property
    def covers_all(self) -> bool:
        return not self._state.counters[_UNCOVERED_COUNT]

    @property
    def sites(self) -> Ints:
        """The sites that are open now."""
        return self._state.open_sites[: self._state.counters[_OPEN_COUNT]].copy()

    @property
    def best_sites(self) -> Ints:
        """The sites of the plan that has missed the least demand so far."""
        return self._state.best_sites[: self._state.counters[_BEST_COUNT]].copy()

    @property
    def weight(self) -> Floats:
        """The weight that each client has come to."""
        return self._state.weight


def load_kernels() -> None:
    """Load or compile this module's kernels, by covering one client."""
    search = WeightingSearch(csr_array(np.ones((1, 1))), 1, np.empty(0, int), np.ones(1))
    search.run(1, np.random.default_rng(0), Stop())


def _empty_state(demand: Floats, weight: Floats, site_count: int) -> SwapState:
    """Return the state in which no site is open, or has a score yet."""
    client_count = len(weight)
    counters = np.zeros(_WORK + 1, np.int64)
    counters[_UNCOVERED_COUNT] = client_count
    return SwapState(
        demand=np.array(demand, float),
        weight=np.array(weight, float),
        cover_count=np.zeros(client_count, np.int64),
        site_sum=np.zeros(client_count, np.int64),
        place_uncovered=np.arange(client_count, dtype=np.int64),
        score=np.zeros(site_count),
        regained=np.zeros(site_count),
        moved_at=np.full(site_count, -1, np.int64),
        open_sites=np.zeros(site_count, np.int64),
        best_sites=np.zeros(site_count, np.int64),
        uncovered=np.arange(client_count, dtype=np.int64),
        counters=counters,
        missed=np.array([demand.sum(), np.inf]),
    )


@kernel
def _set_up(pairs: Incidence, state: SwapState, first_sites: Ints, p: int) -> None:
    """Open `first_sites` in an empty state, and close the least useful until at most p are left."""
    for client in range(len(state.weight)):
        _add_to_scores(pairs, state, client, state.weight[client])
    for site in first_sites:
        _open(pairs, state, site)
    while state.counters[_OPEN_COUNT] > p:
        _close(pairs, state, _least_useful_site(state, _NO_STEP))
    _keep_if_best(state)


@kernel
def _search(pairs: Incidence, state: SwapState, p: int, draws: Floats, work: float) -> None:
    """Take a step for each two random numbers in `draws`, until the work or the cover is done."""
    counters = state.counters
    counters[_WORK] = 0
    for k in range(len(draws)):
        if counters[_UNCOVERED_COUNT] == 0 or counters[_WORK] >= work:
            break
        counters[_STEP] += 1
        counters[_WORK] += _STEP_WORK
        client = state.uncovered[int(draws[k, 0] * counters[_UNCOVERED_COUNT])]
        if counters[_OPEN_COUNT] < p:
            gain = _add_best_site(pairs, state, client)
        else:
            gain = _make_best_swap(pairs, state, client)
        _keep_if_best(state)
        if gain <= 0 and counters[_UNCOVERED_COUNT] > 0:
            client = state.uncovered[int(draws[k, 1] * counters[_UNCOVERED_COUNT])]
            state.weight[client] += state.demand[client]
            _add_to_scores(pairs, state, client, state.demand[client])


@no_alloc
def _add_best_site(pairs: Incidence, state: SwapState, client: int) -> float:
    """Open the best of an uncovered client's sites, and return the weight that this gains."""
    best_site = _NO_SITE
    best_gain = -np.inf
    for k in range(pairs.client_start[client], pairs.client_start[client + 1]):
        site = pairs.sites[k]
        if state.score[site] > best_gain:
            best_site = site
            best_gain = state.score[site]
    if best_site != _NO_SITE:
        _open(pairs, state, best_site)
    return best_gain


@no_alloc
def _make_best_swap(pairs: Incidence, state: SwapState, client: int) -> float:
    """Open one of an uncovered client's sites and close another site. Return the weight gained.

    No site that moved in the last step may move again, and ties go to the site that has stood
    still longest.
    """
    last_step = state.counters[_STEP] - 1
    least_useful = _least_useful_site(state, last_step)
    best_gain = -np.inf
    if least_useful == _NO_SITE:
        return best_gain
    best_opened = _NO_SITE
    best_closed = _NO_SITE
    for k in range(pairs.client_start[client], pairs.client_start[client + 1]):
        site = pairs.sites[k]
        if state.score[site] < best_gain or state.moved_at[site] == last_step:
            continue
        closed, loss = _best_to_close(pairs, state, site, least_useful)
        gain = state.score[site] - loss
        is_older = best_opened != _NO_SITE and state.moved_at[site] < state.moved_at[best_opened]
        if gain > best_gain or (gain == best_gain and is_older):
            best_opened = site
            best_closed = closed
            best_gain = gain
    if best_opened != _NO_SITE:
        _open(pairs, state, best_opened)
        _close(pairs, state, best_closed)
    return best_gain


@no_alloc
def _best_to_close(
    pairs: Incidence, state: SwapState, opened: int, least_useful: int
) -> tuple[int, float]:
    """Return the site that is least missed once another is `opened`, and the weight lost with it.

    Only sites that share clients with the new one lose less than their score, so the answer is one
    of those or else `least_useful`.
    """
    first = pairs.site_start[opened]
    end = pairs.site_start[opened + 1]
    state.counters[_WORK] += end - first
    for k in range(first, end):
        client = pairs.clients[k]
        if state.cover_count[client] == 1:
            state.regained[state.site_sum[client]] += state.weight[client]

    last_step = state.counters[_STEP] - 1
    best_site = least_useful
    least_loss = state.score[least_useful]
    for k in range(first, end):
        client = pairs.clients[k]
        if state.cover_count[client] != 1:
            continue
        site = state.site_sum[client]
        loss = state.score[site] - state.regained[site]
        state.regained[site] = 0.0
        is_older = state.moved_at[site] < state.moved_at[best_site]
        is_better = loss < least_loss or (loss == least_loss and is_older)
        if is_better and state.moved_at[site] != last_step:
            best_site = site
            least_loss = loss
    return best_site, least_loss


@no_alloc
def _least_useful_site(state: SwapState, spared_step: int) -> int:
    """Return the open site of least score, of those that did not move at `spared_step`."""
    best_site = _NO_SITE
    least_score = np.inf
    state.counters[_WORK] += state.counters[_OPEN_COUNT] // _SITES_PER_WORK
    for place in range(state.counters[_OPEN_COUNT]):
        site = state.open_sites[place]
        score = state.score[site]
        if score > least_score or state.moved_at[site] == spared_step:
            continue
        if score < least_score or state.moved_at[site] < state.moved_at[best_site]:
            best_site = site
            least_score = score
    return best_site


@no_alloc
def _open(pairs: Incidence, state: SwapState, site: int) -> None:
    counters = state.counters
    own_score = state.score[site]  # what it newly covers is what it alone covers
    for k in range(pairs.site_start[site], pairs.site_start[site + 1]):
        client = pairs.clients[k]
        if state.cover_count[client] == 0:
            _add_to_scores(pairs, state, client, -state.weight[client])
            counters[_UNCOVERED_COUNT] -= 1
            state.missed[_NOW] -= state.demand[client]
            last = state.uncovered[counters[_UNCOVERED_COUNT]]
            state.uncovered[state.place_uncovered[client]] = last
            state.place_uncovered[last] = state.place_uncovered[client]
        elif state.cover_count[client] == 1:
            state.score[state.site_sum[client]] -= state.weight[client]
        state.cover_count[client] += 1
        state.site_sum[client] += site
    state.score[site] = own_score
    state.moved_at[site] = counters[_STEP]
    state.open_sites[counters[_OPEN_COUNT]] = site
    counters[_OPEN_COUNT] += 1


@no_alloc
def _close(pairs: Incidence, state: SwapState, site: int) -> None:
    counters = state.counters
    own_score = state.score[site]  # what it alone covered is what it would newly cover
    for k in range(pairs.site_start[site], pairs.site_start[site + 1]):
        client = pairs.clients[k]
        state.cover_count[client] -= 1
        state.site_sum[client] -= site
        if state.cover_count[client] == 0:
            _add_to_scores(pairs, state, client, state.weight[client])
            state.uncovered[counters[_UNCOVERED_COUNT]] = client
            state.place_uncovered[client] = counters[_UNCOVERED_COUNT]
            counters[_UNCOVERED_COUNT] += 1
            state.missed[_NOW] += state.demand[client]
        elif state.cover_count[client] == 1:
            state.score[state.site_sum[client]] += state.weight[client]
    state.score[site] = own_score
    state.moved_at[site] = counters[_STEP]
    counters[_OPEN_COUNT] -= 1
    for place in range(counters[_OPEN_COUNT]):
        if state.open_sites[place] == site:
            state.open_sites[place] = state.open_sites[counters[_OPEN_COUNT]]
            break


@no_alloc
def _add_to_scores(pairs: Incidence, state: SwapState, client: int, weight: float) -> None:
    """Add a weight to the score of every site that covers the client."""
    first = pairs.client_start[client]
    end = pairs.client_start[client + 1]
    state.counters[_WORK] += end - first
    for k in range(first, end):
        state.score[pairs.sites[k]] += weight


@no_alloc
def _keep_if_best(state: SwapState) -> None:
    if state.missed[_NOW] < state.missed[_LEAST]:
        state.missed[_LEAST] = state.missed[_NOW]
        state.counters[_BEST_COUNT] = state.counters[_OPEN_COUNT]
        for place in range(state.counters[_OPEN_COUNT]):
            state.best_sites[place] = state.open_sites[place]
