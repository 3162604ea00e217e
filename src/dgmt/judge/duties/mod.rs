//! Duties to go on. Giving something up needs a ground that the judge can see, and the report names it.

mod career;
mod hindrance;
mod holdup;
mod lobby;
mod losses;

use self::career::Career;
use self::hindrance::Hindrances;
use self::losses::Losses;
use super::history::History;
use super::links::Links;
use super::liveness;
use super::rounds::Rounds;
use super::rule::{Basis, Breach, Verdict};
use crate::dgmt::names::host::host_name;
use crate::sim::HostId;
use crate::time::Time;

/// Something that an honest bot gave up, or someone that it accused, and why it might.
pub(crate) struct Excuse {
    pub(crate) at: Time,
    pub(crate) host: HostId,
    pub(crate) deed: String,
    pub(crate) ground: String,
}

/// All that the duties are judged by.
#[derive(Clone, Copy)]
pub(super) struct Facts<'a> {
    pub(super) now: Time,
    pub(super) history: &'a History,
    pub(super) links: &'a Links,
    pub(super) rounds: &'a Rounds,
}

impl Facts<'_> {
    /// What a member writes to a connection that has been reset never reaches the wire.
    pub(super) fn has_its_server(self, host: HostId) -> bool {
        self.history.stays.uplink(host).is_some_and(|uplink| !self.links.is_broken(uplink))
    }
}

pub(super) struct Duties {
    hindrances: Hindrances,
    careers: Vec<Career>,
    pub(super) losses: Losses,
    /// The kicks of this moment, by who made them.
    kicks: (Time, Vec<HostId>),
    pub(super) excuses: Vec<Excuse>,
}

impl Duties {
    pub(super) fn new(hosts: usize) -> Self {
        let careers = (0..hosts).map(|_| Career::default()).collect();
        Self {
            hindrances: Hindrances::new(hosts),
            careers,
            losses: Losses::new(hosts),
            kicks: Default::default(),
            excuses: Vec::new(),
        }
    }

    pub(super) fn sweep(&mut self, facts: Facts<'_>) -> Verdict {
        self.hindrances.sweep(facts.now, facts.history, facts.links);
        let mut honest =
            facts.history.settings.bot_hosts().filter(|host| facts.history.is_honest(*host));
        honest.try_for_each(|host| self.goes_on(host, facts))
    }

    /// Records the ground for a deed, or else fails with why there is none.
    fn account_for(
        &mut self,
        at: Time,
        host: HostId,
        deed: String,
        ground: Result<String, String>,
    ) -> Verdict {
        match ground {
            Ok(ground) => {
                self.excuses.push(Excuse { at, host, deed, ground });
                Ok(())
            }
            Err(why) => fail(Basis::Ours, host, format!("{deed}, though {why}")),
        }
    }
}

fn fail(basis: Basis, host: HostId, what: impl std::fmt::Display) -> Verdict {
    Err(Breach::new(liveness::INVARIANT, basis, &[host], format!("{} {what}", host_name(host))))
}
