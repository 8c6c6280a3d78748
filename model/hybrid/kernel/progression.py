"""The course of the disease."""

from typing import Any

from model.hybrid.kernel.chance import uniform
from model.hybrid.kernel.compiling import compiled, inlined
from model.hybrid.kernel.contacts import expect_contacts, start_infecting, stop_infecting
from model.hybrid.kernel.groups import enter, take_each, watch
from model.hybrid.kernel.layout import (
    ASY,
    OUTCOME,
    QASY,
    QE,
    QS,
    QSY,
    SY,
    SYMPTOMS,
    Array,
    D,
    E,
    H,
    R,
    Region,
    S,
    Today,
    Work,
)
from model.hybrid.kernel.nodes import HAD_SYMPTOMS, is_vaccinated, raise_flag, set_state


@compiled
def progress(region: Region, today: Today, work: Work) -> None:
    """Later states go first, so that no node moves twice."""
    batch = work.batch
    expect_patients(region, today)
    become_susceptible(region, R, today.hazard_r, batch)
    become_susceptible(region, QS, today.hazard_qs, batch)
    recover_or(region, H, today.hazard_h, D, today.share_dying, batch)
    recover_or(region, QSY, today.hazard_sy, H, today.share_admitted, batch)
    recover(region, QASY, today.hazard_asy, batch)
    ended = recover_or(region, SY, today.hazard_sy, H, today.share_admitted, batch)
    ended += recover(region, ASY, today.hazard_asy, batch[ended:])
    stop_infecting(region, work, batch[:ended])
    end_incubation(region, today, work)
    end_incubation_in_quarantine(region, today, batch)


@inlined
def expect_patients(region: Region, today: Today) -> None:
    """The means of occupancy and deaths, given who has symptoms. Far less noisy than the few nodes in H."""
    patients, symptomatic = region.expected_hospitalized, region.sizes[SY] + region.sizes[QSY]
    region.expected_deceased = patients * today.p_hd
    staying = max(0.0, 1 - today.p_hd - today.p_hr)
    region.expected_hospitalized = patients * staying + symptomatic * today.p_syh


@compiled
def become_susceptible(region: Region, state: Any, hazard: float, batch: Array) -> None:
    leaving = take_each(region, state, hazard, batch)
    region.sizes[S] += leaving
    for node in batch[:leaving]:
        set_state(region, node, S)
        watch(region, node)


@compiled
def recover(region: Region, state: Any, hazard: float, batch: Array) -> int:
    leaving = take_each(region, state, hazard, batch)
    for node in batch[:leaving]:
        enter(region, node, R)
    return leaving


@compiled
def recover_or(region: Region, state: Any, hazard: float, worse: Any, share: float, batch: Array) -> int:
    leaving = take_each(region, state, hazard, batch)
    for node in batch[:leaving]:
        enter(region, node, worse if uniform(region, OUTCOME) < share else R)
    return leaving


@inlined
def shows_symptoms(region: Region, today: Today, node: int) -> bool:
    symptoms = uniform(region, SYMPTOMS) < today.p_sy * (1 - today.v_eff2 * is_vaccinated(region, node))
    region.ever_symptomatic += raise_flag(region, node, HAD_SYMPTOMS, symptoms)
    return symptoms


@compiled
def end_incubation(region: Region, today: Today, work: Work) -> None:
    leaving = work.batch[: take_each(region, E, today.hazard_e, work.batch)]
    for node in leaving:
        expect_contacts(region, node)
        enter(region, node, ASY + shows_symptoms(region, today, node))
    start_infecting(region, work, leaving)


@compiled
def end_incubation_in_quarantine(region: Region, today: Today, batch: Array) -> None:
    for node in batch[: take_each(region, QE, today.hazard_qe, batch)]:
        if uniform(region, OUTCOME) < today.share_released:
            enter(region, node, E)
        else:
            enter(region, node, QASY + shows_symptoms(region, today, node))
