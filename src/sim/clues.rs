//! The last few things that bear on each host, kept to explain a violation.

use std::collections::VecDeque;

use super::{HostId, Milestone};
use crate::time::Time;

const KEPT: usize = 4;
/// A violation that concerns more hosts is explained by the first of them.
const MOST_HOSTS: usize = 3;

/// The latest clues about one subject, each with its place among all clues.
#[derive(Clone, Default)]
struct Trail(VecDeque<(u64, Milestone)>);

pub(super) struct Clues {
    hosts: Vec<Trail>,
    faults: Trail,
    count: u64,
}

impl Clues {
    pub(super) fn new(hosts: usize) -> Self {
        Self { hosts: vec![Trail::default(); hosts], faults: Trail::default(), count: 0 }
    }

    /// A clue about no host is about the faults.
    pub(super) fn add(&mut self, at: Time, host: Option<HostId>, text: String) {
        let Trail(trail) = host.map_or(&mut self.faults, |host| &mut self.hosts[host.0]);
        if trail.len() == KEPT {
            trail.pop_front();
        }
        trail.push_back((self.count, Milestone { at, text }));
        self.count += 1;
    }

    pub(super) fn about(&self, hosts: &[HostId]) -> Vec<Milestone> {
        let trails = hosts
            .iter()
            .take(MOST_HOSTS)
            .filter_map(|host| self.hosts.get(host.0))
            .chain([&self.faults]);
        let mut clues: Vec<_> = trails.flat_map(|trail| trail.0.iter().cloned()).collect();
        clues.sort_by_key(|(place, _)| *place);
        clues.dedup_by_key(|(place, _)| *place);
        clues.into_iter().map(|(_, clue)| clue).collect()
    }
}
