"""What each worker must show for more time. The clock is only the seconds that the tests charge."""

from math import inf

import pytest
from support import instance_of

from fzn2mip.search import tuning
from fzn2mip.search.configuration import Role
from fzn2mip.search.shares import Shares, Worker
from fzn2mip.search.strategy import Bounded, Counted, Explored, Loaded, Offered

COST = "var 0..9000: x; var 0..9000: y; constraint int_ne(x,y); solve minimize x;"


def shared(*roles, leader_spent=3.0, best=1000, learns=True, **options):
    workers = [Worker(role.name, role, None, learns=learns) for role in (Role.LEADER, *roles)]
    workers[0].charge(leader_spent)
    return Shares(instance_of(COST, **options), workers, best), *workers


def test_the_first_seconds_belong_to_the_leader_and_a_long_run_to_the_others():
    def share_of_leader(seconds):
        shares, *workers = shared(Role.CHALLENGER, Role.POLISHER, Role.NEIGHBOURHOODS, Role.DIVE, leader_spent=seconds)
        return 1 / sum(map(shares.weight, workers))

    assert share_of_leader(0.2) == 1 > share_of_leader(10) > 0.9
    assert 0.15 < share_of_leader(1200) == share_of_leader(120) < 0.4


def test_just_before_the_time_limit_the_incumbent_is_polished():
    shares, _, *others = shared(Role.POLISHER, Role.NEIGHBOURHOODS, Role.EXPLORER, Role.CHALLENGER)
    shares.is_closing = True
    assert [shares.weight(worker) > 1 for worker in others] == [True, True, False, False]


def test_a_reserve_waits_for_a_long_run_and_earns_nothing_by_a_bound_that_stands_still():
    shares, leader, reserve = shared(Role.RESERVE, leader_spent=10)
    assert shares.weight(reserve) == 0
    leader.charge(50)
    untried = shares.weight(reserve)
    reserve.charge(3)
    usual = shares.weight(reserve)
    shares.observe(reserve, Bounded(900))
    assert min(untried, shares.weight(reserve)) > usual > 0
    for _ in range(300):
        reserve.charge(tuning.TURN_SECONDS)
    assert shares.weight(reserve) == pytest.approx(usual, rel=0.01)


@pytest.mark.parametrize("learns", [True, False])
def test_only_cp_sat_seeks_a_first_solution_early_and_only_for_a_while(learns):
    shares, leader, seeker = shared(Role.SEEKER, best=inf, learns=learns)
    assert (shares.weight(seeker) > 0) == learns
    shares.observe(seeker, Loaded())
    seeker.charge(1)
    assert shares.weight(seeker) == 0
    leader.charge(20)
    assert shares.weight(seeker) > 0


def test_in_a_long_run_the_search_that_makes_the_gains_gets_most_of_the_core():
    shares, *workers = shared(Role.RESERVE, Role.POLISHER, Role.EXPLORER, leader_spent=60)
    workers[-1].charge(5)
    shares.observe(workers[-1], Offered([], 970))
    assert shares.weight(workers[-1]) > sum(map(shares.weight, workers[:-1]))


def test_on_a_core_of_their_own_the_others_do_not_wait():
    shares, _, polisher = shared(Role.POLISHER, leader_spent=0, parallel=2)
    assert shares.weight(polisher) >= 1


def test_gains_count_by_the_share_of_the_gap_that_they_close_and_then_fade():
    shares, _, creeping, leaping = shared(Role.NEIGHBOURHOODS, Role.NEIGHBOURHOODS, best=10**6)
    plain = shares.weight(creeping)
    for step in range(1, 101):
        shares.observe(creeping, Offered([], 10**6 - step))
    shares.observe(leaping, Offered([], 500_000))
    assert shares.weight(creeping) < 1.1 * plain < 4 * plain < shares.weight(leaping)
    for _ in range(60):
        leaping.charge(tuning.TURN_SECONDS)
    assert shares.weight(leaping) < 2 * plain


def test_a_far_better_bound_than_the_leaders_earns_most_of_the_core():
    shares, leader, challenger = shared(Role.CHALLENGER)
    shares.observe(leader, Bounded(100))
    shares.observe(challenger, Bounded(995))
    assert shares.weight(challenger) == pytest.approx(tuning.MOST_WEIGHT)
    shares.observe(leader, Bounded(995))
    assert shares.weight(challenger) < 0.25


def test_cp_sats_trial_comes_early_and_counts_from_when_it_is_loaded():
    shares, leader, rival = shared(Role.RIVAL, leader_spent=0.4)
    shares.observe(leader, Bounded(990))
    rival.charge(0.2)
    shares.observe(rival, Loaded())
    rival.charge(tuning.TRIAL_SECONDS)
    assert shares.weight(rival) > 1
    rival.charge(0.3)
    assert shares.weight(rival) < 0.1


def test_an_lp_engines_trial_comes_later_and_ends_even_if_it_never_loads():
    shares, leader, rival = shared(Role.RIVAL, leader_spent=1.6, learns=False)
    assert shares.weight(rival) == 0
    leader.charge(2)
    assert shares.weight(rival) >= 0.5
    rival.charge(2)
    assert shares.weight(rival) < 0.1


@pytest.mark.parametrize(
    ("best", "bound", "is_far"), [(inf, 900, True), (1000, 500, True), (1000, 950, False), (1000, -inf, False)]
)
def test_an_lp_engine_that_is_far_from_a_proof_shares_alike_with_cp_sat(best, bound, is_far):
    shares, leader, rival = shared(Role.RIVAL, best=best)
    shares.observe(leader, Bounded(bound))
    shares.observe(rival, Loaded())
    rival.charge(1)
    assert (shares.weight(rival) >= 1) == is_far


def test_an_lp_engine_that_is_stuck_at_its_root_is_far_off_too():
    shares, _, rival = shared(Role.RIVAL, leader_spent=tuning.ROOT_SECONDS + 1)
    shares.observe(rival, Loaded())
    rival.charge(1)
    assert shares.weight(rival) >= 1


def test_a_dive_whose_end_is_in_sight_goes_first_for_a_while():
    shares, _, dive = shared(Role.DIVE, leader_spent=0)
    dive.charge(0.5)
    shares.observe(dive, Explored(0.9))
    assert shares.weight(dive) == tuning.MOST_WEIGHT
    dive.charge(10)
    assert shares.weight(dive) < 0.1


def test_a_dive_that_hardly_fails_goes_on_until_there_is_a_solution():
    shares, _, dive = shared(Role.DIVE, best=inf)
    shares.observe(dive, Counted({"nodes": 300, "failures": 2}))
    assert shares.weight(dive) == 1
    shares.observe(dive, Counted({"nodes": 400, "failures": 90}))
    assert shares.weight(dive) < 0.1
    shares.observe(dive, Counted({"nodes": 4000, "failures": 90}))
    shares.observe(dive, Offered([], 1000))
    assert shares.weight(dive) < 0.1


def test_a_deepener_waits_for_a_long_run_even_on_a_spare_core():
    shares, leader, deepener = shared(Role.DEEPENER, parallel=2)
    assert shares.weight(deepener) == 0
    leader.charge(tuning.LONG_RUN_SECONDS)
    assert shares.weight(deepener) > 0
