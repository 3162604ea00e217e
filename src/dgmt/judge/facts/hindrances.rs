//! What has really stood in each bot's way, and when.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Facts;
use super::links::Contact;
use super::stays::Phase;
use super::weather::{Need, SpellId};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::wire::SessionId;
use crate::sim::{HostId, Verdicts};
use crate::time::Time;

/// What each further spell may cost beyond its length: a handshake that it broke must time out.
const RECOVERY: Duration = Duration::from_secs(4);
/// A player may need this many pieces beyond the last that anyone has placed.
const PREVIEW: u64 = 16;
/// The server's own rules say for how long it may leave a player without pieces. This is longer.
const LONGEST_FAMINE: Duration = Duration::from_secs(35);
/// A game with no new round for this long is not moving.
const STILL: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Obstacle {
    Fault(SpellId),
    /// The host and the server differ on whether it is in the lobby.
    Gone(HostId),
    /// The server has yet to deal it the pieces that it needs.
    Pieces(HostId),
}

impl Obstacle {
    pub(crate) fn in_words(self, facts: &Facts) -> String {
        match self {
            Self::Fault(spell) => facts.weather.spell(spell).fault.headline(),
            Self::Gone(host) => {
                format!("{} had left, and the news was still on its way", host_name(host))
            }
            Self::Pieces(host) => format!("{} was waiting for pieces", host_name(host)),
        }
    }
}

/// Spans of one host's own clock, in order.
#[derive(Clone, Default)]
pub(crate) struct Log {
    spans: Vec<(Time, Time, Obstacle)>,
    /// For each survey that found an obstacle, its time and where its span began.
    surveys: Vec<(Time, Time)>,
    /// When the last ended, by the true clock.
    pub(crate) clear_since: Time,
}

impl Log {
    fn add(&mut self, (from, to): (Time, Time), now: Time, obstacle: Obstacle) {
        self.clear_since = now;
        self.surveys.push((now, from));
        match self.spans.last_mut() {
            Some(last) if (last.1, last.2) == (from, obstacle) => last.1 = to,
            _ => self.spans.push((from, to, obstacle)),
        }
    }

    /// Where, by the host's own clock, the hindrances after a moment of true time begin.
    pub(crate) fn local_at(&self, at: Time) -> Time {
        let first = self.surveys.get(self.surveys.partition_point(|survey| survey.0 <= at));
        first.map_or(Time::from_millis(u64::MAX), |survey| survey.1)
    }

    /// For how long the host has been hindered since `since`, and by what most of all.
    pub(crate) fn since(&self, since: Time) -> (Duration, Option<Obstacle>) {
        let spans = &self.spans[self.spans.partition_point(|span| span.1 <= since)..];
        let length = |span: &(Time, Time, Obstacle)| span.1 - span.0.max(since);
        let gaps = spans.windows(2).map(|pair| (pair[1].0 - pair[0].1).min(RECOVERY));
        (
            spans.iter().map(length).chain(gaps).sum(),
            spans.iter().max_by_key(|span| length(span)).map(|span| span.2),
        )
    }
}

pub(crate) struct Hindrances {
    /// By host: what kept it from the server, and what kept it or its lobby from going on.
    pub(crate) uplink: Vec<Log>,
    pub(crate) lobby: Vec<Log>,
    /// By host, its clock at the last sweep.
    swept: Vec<Time>,
}

impl Hindrances {
    pub(crate) fn new(hosts: usize) -> Self {
        Self {
            uplink: vec![Log::default(); hosts],
            lobby: vec![Log::default(); hosts],
            swept: vec![Time::ZERO; hosts],
        }
    }
}

impl Facts {
    /// Puts the time since the last survey down to what is in the way now. No fault began or ended in it.
    pub(crate) fn survey(&mut self, clocks: &Verdicts) {
        let hosts = (0..self.hosts()).map(HostId).filter(|_| self.weather.has_had_faults());
        let contacts = hosts.map(|it| self.links.contacts(it, self.stays.uplink(it), self.now));
        let survey = Survey { facts: self, contacts: contacts.collect() };
        let mut lobbies = BTreeMap::new();
        let mut look_at = |host: HostId| {
            let stay = self.stays.of(host);
            let at_the_door = self.weather.hampers_logins(self.now).filter(|_| stay.is_none());
            let own = survey.off_the_server(host).or(at_the_door.map(Obstacle::Fault));
            let shared = stay.and_then(|stay| {
                if !self.games.seated_in(stay.session).any(|seat| seat.host == host) {
                    return Some(Obstacle::Gone(host));
                }
                *lobbies.entry(stay.session).or_insert_with(|| survey.holds_up(stay.session))
            });
            (host, own, own.or(shared))
        };
        for (host, own, any) in self.honest_players().map(&mut look_at).collect::<Vec<_>>() {
            let (Hindrances { uplink, lobby, swept }, local) =
                (&mut self.hindrances, clocks.local(host));
            let span = (std::mem::replace(&mut swept[host.0], local), local);
            own.into_iter().for_each(|obstacle| uplink[host.0].add(span, self.now, obstacle));
            any.into_iter().for_each(|obstacle| lobby[host.0].add(span, self.now, obstacle));
        }
    }
}

struct Survey<'a> {
    facts: &'a Facts,
    /// By host and host. Empty as long as there has been no fault.
    contacts: Vec<Vec<Contact>>,
}

impl Survey<'_> {
    fn between(&self, a: HostId, b: HostId) -> Option<Obstacle> {
        let weather = &self.facts.weather;
        let spell = match self.contacts.get(a.0)?[b.0] {
            Contact::None => weather.separates([a, b], Need::Meet, self.facts.now),
            Contact::Slow => {
                weather.separates([a, b], Need::Talk, self.facts.now).or(weather.slowed([a, b]))
            }
            Contact::Good => weather.separates([a, b], Need::Talk, self.facts.now),
        };
        spell.map(Obstacle::Fault)
    }

    fn off_the_server(&self, host: HostId) -> Option<Obstacle> {
        let disabled = [host, SERVER]
            .into_iter()
            .find_map(|host| self.facts.weather.disables(host, self.facts.now));
        disabled.map(Obstacle::Fault).or_else(|| self.between(host, SERVER))
    }

    fn lacks_pieces(&self, host: HostId) -> bool {
        let Facts { now, stays, rounds, .. } = self.facts;
        let stay = stays.of(host).filter(|stay| stay.phase == Phase::Playing);
        stay.and_then(|stay| Some((stay, &rounds.games[stay.game?]))).is_some_and(|(stay, game)| {
            stay.dealt.held < u64::from(game.last_piece) + PREVIEW
                && *now - game.moved > STILL
                && *now - stay.dealt.since.max(game.moved) < LONGEST_FAMINE
        })
    }

    /// What keeps the honest members from the server, or from reaching each other by any way.
    fn holds_up(&self, session: SessionId) -> Option<Obstacle> {
        let seats =
            self.facts.games.seated_in(session).filter(|seat| self.facts.is_honest(seat.host));
        let mut apart = Vec::new();
        for seat in seats {
            let is_there = self
                .facts
                .stays
                .of(seat.host)
                .is_some_and(|stay| (stay.session, stay.me) == (session, seat.peer_id));
            if let Some(obstacle) =
                self.off_the_server(seat.host).or((!is_there).then_some(Obstacle::Gone(seat.host)))
            {
                return Some(obstacle);
            }
            if self.lacks_pieces(seat.host) {
                return Some(Obstacle::Pieces(seat.host));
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
