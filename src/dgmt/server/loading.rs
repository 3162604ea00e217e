//! From LOAD_GAME to the choice of who plays.

use std::collections::{BTreeMap, BTreeSet};

use super::lobby::OutOfState;
use super::{LOAD_TIMEOUT, LoadFailure};
use crate::Time;
use crate::dgmt::names::defence::{Defence, Defences};
use crate::dgmt::wire::{LoadAnswer, PeerId};

pub(super) struct Loading {
    deadline: Option<Time>,
    silent: BTreeSet<PeerId>,
    /// Each member that has answered, with those that it cannot reach.
    answers: BTreeMap<PeerId, Vec<PeerId>>,
}

impl Loading {
    pub fn new(now: Time, defences: Defences, members: impl Iterator<Item = PeerId>) -> Self {
        let deadline = defences.has(Defence::LoadTimeout).then(|| now + LOAD_TIMEOUT);
        Self { deadline, silent: members.collect(), answers: BTreeMap::new() }
    }

    pub fn deadline(&self) -> Option<Time> {
        self.deadline
    }

    pub fn silent(&self) -> impl Iterator<Item = PeerId> {
        self.silent.iter().copied()
    }

    pub fn record(&mut self, peer: PeerId, answer: LoadAnswer) -> Result<(), OutOfState> {
        self.silent.take(&peer).ok_or(OutOfState)?;
        let unreachable = match answer {
            LoadAnswer::Loaded => Vec::new(),
            LoadAnswer::Unreachable(peers) => peers,
        };
        self.answers.insert(peer, unreachable);
        Ok(())
    }

    pub fn forget(&mut self, peer: PeerId) {
        self.silent.remove(&peer);
        self.answers.remove(&peer);
    }

    /// Who must go so that the rest can play, or `None` while answers may still come.
    pub fn kicks(&self, now: Time) -> Option<Vec<(PeerId, LoadFailure)>> {
        let is_due = self.silent.is_empty() || self.deadline.is_some_and(|time| time <= now);
        is_due.then(|| {
            let silent = self.silent().map(|peer| (peer, LoadFailure::Silent));
            let cut_off = cover(self.complaints()).map(|peer| (peer, LoadFailure::Unreachable));
            silent.chain(cut_off).collect()
        })
    }

    /// For each member that answered, those of them that it cannot play with, whichever said so.
    fn complaints(&self) -> Graph {
        let mut graph = Graph::new();
        for (&peer, unreachable) in &self.answers {
            for &other in unreachable {
                if other != peer && self.answers.contains_key(&other) {
                    graph.entry(peer).or_default().insert(other);
                    graph.entry(other).or_default().insert(peer);
                }
            }
        }
        graph
    }
}

type Graph = BTreeMap<PeerId, BTreeSet<PeerId>>;

/// A greedy vertex cover: the peer with the most edges goes first, and of equals the newest.
fn cover(mut graph: Graph) -> impl Iterator<Item = PeerId> {
    std::iter::from_fn(move || {
        let degrees = graph.iter().map(|(&peer, edges)| (edges.len(), peer));
        let (_, worst) = degrees.max().filter(|&(degree, _)| degree > 0)?;
        graph.remove(&worst);
        for edges in graph.values_mut() {
            edges.remove(&worst);
        }
        Some(worst)
    })
}
