//! Draws hostile faults from the list of messages and their fields.

use rand::RngExt;
use rand::seq::IndexedRandom;
use strum::VariantArray;

use super::storm::Storm;
use super::swarm::pick;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::parts::{Form, forms};
use crate::dgmt::wire::{Link, Revision};
use crate::sim::deep::beyond;
use crate::sim::{Cue, Deed, Fault, FaultKind, Hostile, Target, Tweak};

const VARIANTS: u32 = 1000;

/// A few deeds, most of them by one host.
pub(super) fn draw(storm: &mut Storm, revision: Revision, allowed: &[FaultKind]) -> Vec<Fault> {
    let ringleader = if storm.one_in(10) { host_name(SERVER) } else { storm.bot() };
    let culprit =
        |storm: &mut Storm| if storm.one_in(10) { storm.bot() } else { ringleader.clone() };
    deeds(storm, allowed, &Vec::from_iter(forms(revision)), culprit)
}

/// A few deeds by one player, with the messages of one kind of link.
pub(super) fn on_link(
    storm: &mut Storm,
    revision: Revision,
    allowed: &[FaultKind],
    (culprit, link): (&str, Link),
) -> Vec<Fault> {
    let forms: Vec<&Form> = forms(revision).iter().filter(|form| form.kind.link == link).collect();
    deeds(storm, allowed, &forms, |_| culprit.to_owned())
}

fn deeds(
    storm: &mut Storm,
    allowed: &[FaultKind],
    forms: &[&Form],
    culprit: impl Fn(&mut Storm) -> String,
) -> Vec<Fault> {
    let deeds: Vec<Deed> = allowed
        .iter()
        .filter_map(|kind| if let FaultKind::Hostile(it) = kind { Some(it.deed) } else { None })
        .collect();
    // These two have the most ways to go.
    let weight = |deed: &Deed| if matches!(deed, Deed::Send | Deed::Alter(..)) { 5 } else { 1_u8 };
    let count = storm.random.random_range(1..=5_u8);
    let mut fault = |_| {
        let deed = *deeds.choose_weighted(&mut storm.random, weight).ok()?;
        let culprit = culprit(storm);
        Some(fault(storm, deed, &culprit, forms))
    };
    (0..count).filter_map(&mut fault).collect()
}

fn fault(storm: &mut Storm, deed: Deed, culprit: &str, all: &[&Form]) -> Fault {
    let is_server = culprit == host_name(SERVER);
    let own: Vec<&Form> =
        all.iter().copied().filter(|form| form.is_the_servers == is_server).collect();
    let form = match deed {
        Deed::Send if storm.one_in(10) => all.choose(&mut storm.random).copied(),
        Deed::Alter(..) => {
            own.choose_weighted(&mut storm.random, |form| form.fields.len() as u32).ok().copied()
        }
        _ => own.choose(&mut storm.random).copied(),
    };
    let form = form.expect("each role has messages with fields");
    let deed = match deed {
        Deed::Delay(_) => Deed::Delay(if storm.one_in(3) {
            storm.span(3000..=70_000)
        } else {
            storm.span(10..=3000)
        }),
        Deed::Alter(..) => Deed::Alter(
            pick(&mut storm.random, &form.fields),
            pick(&mut storm.random, Tweak::VARIANTS),
        ),
        deed => deed,
    };
    // One run can try many forms of a request that its receiver answers.
    let times = if deed == Deed::Send && storm.one_in(3) { 16..=48 } else { 1..=1 };
    let hostile = Hostile {
        deed,
        message: form.name,
        times: beyond(times, 512, 3, &mut storm.random),
        variant: storm.random.random_range(0..VARIANTS),
    };
    let target = match (is_server, form.kind.link) {
        (true, _) if storm.one_in(2) => Target::between(&[culprit], &[&storm.bot()]),
        (false, Link::Peer) if storm.one_in(2) => storm.against(culprit, false),
        _ => Target::host(culprit),
    };
    let fault = Fault::new(FaultKind::Hostile(hostile), target);
    match (deed == Deed::Send, storm.random.random_range(0..10_u8)) {
        (true, 0) | (false, 0..6) => fault,
        (true, 1..6) => {
            let cue = Cue {
                name: pick(&mut storm.random, &own).name,
                from: Some(culprit.to_owned()),
                nth: 1,
                byte: None,
            };
            Fault { after: Some(cue), ..fault }
        }
        _ => storm.aim(fault),
    }
}
