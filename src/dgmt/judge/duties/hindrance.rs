//! What has really stood in each bot's way, and when.

use std::time::Duration;

use crate::dgmt::judge::conditions::{Need, SpellId};
use crate::dgmt::judge::history::History;
use crate::dgmt::judge::links::{Contact, Links};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::LobbyId;
use crate::sim::HostId;
use crate::time::Time;

/// What each further spell may cost beyond its length: a handshake that it broke must time out.
const RECOVERY: Duration = Duration::from_secs(4);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Obstacle {
    Fault(SpellId),
    /// The host and the server differ on whether it is in the lobby.
    Gone(HostId),
}

impl Obstacle {
    pub(super) fn in_words(self, history: &History) -> String {
        match self {
            Self::Fault(spell) => history.conditions.spell(spell).fault.headline(),
            Self::Gone(host) => {
                format!("{} had left, and the news was still on its way", host_name(host))
            }
        }
    }
}

/// Spans of one host's own clock, in order.
#[derive(Clone, Default)]
pub(super) struct Log {
    spans: Vec<(Time, Time, Obstacle)>,
    /// When the last ended, by the true clock.
    pub(super) clear_since: Time,
}

impl Log {
    fn add(&mut self, (from, to): (Time, Time), now: Time, obstacle: Obstacle) {
        self.clear_since = now;
        match self.spans.last_mut() {
            Some(last) if (last.1, last.2) == (from, obstacle) => last.1 = to,
            _ => self.spans.push((from, to, obstacle)),
        }
    }

    /// For how long the host has been hindered since `since`, and by what most of all.
    pub(super) fn since(&self, since: Time) -> (Duration, Option<Obstacle>) {
        let spans = &self.spans[self.spans.partition_point(|span| span.1 <= since)..];
        let length = |span: &(Time, Time, Obstacle)| span.1 - span.0.max(since);
        let gaps = spans.windows(2).map(|pair| (pair[1].0 - pair[0].1).min(RECOVERY));
        (
            spans.iter().map(length).chain(gaps).sum(),
            spans.iter().max_by_key(|span| length(span)).map(|span| span.2),
        )
    }
}

pub(super) struct Hindrances {
    /// By host: what kept it from the server, and what kept it or its lobby from going on.
    pub(super) uplink: Vec<Log>,
    pub(super) lobby: Vec<Log>,
    /// By host, its clock at the last sweep.
    swept: Vec<Time>,
}

impl Hindrances {
    pub(super) fn new(hosts: usize) -> Self {
        Self {
            uplink: vec![Log::default(); hosts],
            lobby: vec![Log::default(); hosts],
            swept: vec![Time::ZERO; hosts],
        }
    }

    /// Puts the time since the last sweep down to what is in the way now. No fault began or ended in it.
    pub(super) fn sweep(&mut self, now: Time, history: &History, links: &Links) {
        if !history.conditions.has_had_faults() {
            self.swept.fill(now);
            return;
        }
        let contacts = (0..history.hosts())
            .map(HostId)
            .map(|host| links.contacts(host, history.stays.uplink(host), now));
        let survey = Survey { now, history, contacts: contacts.collect() };
        let mut lobbies: Vec<(LobbyId, Option<Obstacle>)> = Vec::new();
        for host in history.settings.bot_hosts().filter(|host| history.is_honest(*host)) {
            let at_the_door =
                history.conditions.hampers_logins(now).filter(|_| history.stays.of(host).is_none());
            let own = survey.off_the_server(host).or(at_the_door.map(Obstacle::Fault));
            let shared = history.stays.of(host).and_then(|stay| {
                if !history.games.seated_in(stay.lobby).any(|seat| seat.host == host) {
                    return Some(Obstacle::Gone(host));
                }
                if lobbies.iter().all(|(known, _)| *known != stay.lobby) {
                    lobbies.push((stay.lobby, survey.holds_up(stay.lobby)));
                }
                lobbies.iter().find(|(known, _)| *known == stay.lobby)?.1
            });
            let local = history.conditions.local(host, now);
            let span = (std::mem::replace(&mut self.swept[host.0], local), local);
            own.into_iter().for_each(|obstacle| self.uplink[host.0].add(span, now, obstacle));
            own.or(shared)
                .into_iter()
                .for_each(|obstacle| self.lobby[host.0].add(span, now, obstacle));
        }
    }
}

struct Survey<'a> {
    now: Time,
    history: &'a History,
    contacts: Vec<Vec<Contact>>,
}

impl Survey<'_> {
    fn between(&self, a: HostId, b: HostId) -> Option<Obstacle> {
        let conditions = &self.history.conditions;
        let spell = match self.contacts[a.0][b.0] {
            Contact::None => conditions.separates([a, b], Need::Meet, self.now),
            Contact::Slow => {
                conditions.separates([a, b], Need::Talk, self.now).or(conditions.slowed([a, b]))
            }
            Contact::Good => conditions.separates([a, b], Need::Talk, self.now),
        };
        spell.map(Obstacle::Fault)
    }

    fn off_the_server(&self, host: HostId) -> Option<Obstacle> {
        let disabled = [host, SERVER]
            .into_iter()
            .find_map(|host| self.history.conditions.disables(host, self.now));
        disabled.map(Obstacle::Fault).or_else(|| self.between(host, SERVER))
    }

    /// What keeps the honest members from the server, or from reaching each other by any way.
    fn holds_up(&self, lobby: LobbyId) -> Option<Obstacle> {
        let seats =
            self.history.games.seated_in(lobby).filter(|seat| self.history.is_honest(seat.host));
        let mut apart = Vec::new();
        for seat in seats {
            let is_there = self
                .history
                .stays
                .of(seat.host)
                .is_some_and(|stay| (stay.lobby, stay.me) == (lobby, seat.peer_id));
            if let Some(obstacle) =
                self.off_the_server(seat.host).or((!is_there).then_some(Obstacle::Gone(seat.host)))
            {
                return Some(obstacle);
            }
            apart.push(seat.host);
        }
        let first = apart.pop()?;
        let mut reached = vec![first];
        while let Some(host) = reached.pop() {
            reached.extend(apart.extract_if(.., |other| self.between(host, *other).is_none()));
        }
        self.between(first, *apart.first()?)
    }
}
