//! The judges. They read frames from outside, and share no decision with the nodes that they judge.

mod checks;
mod explain;
pub(super) mod facts;
mod rules;

use std::time::Duration;

pub(super) use self::checks::server::rules::LOGIN_RIGHT;
use self::checks::server::{self, Follower};
use self::checks::{
    audit::Audit, authenticity::Authenticity, bounded::Bounded, career::Careers, chat::Chatter,
    fairness::Fairness, links::Upkeep, progress::Progress, protocol::Protocol,
    reference::Reference, results::Results, rounds::SignedRounds, watchdog::Watchdog,
};
pub(super) use self::facts::{Event, Facts};
use self::rules::{CONFORMANCE, LIVENESS};
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::note::BotNote;
use crate::dgmt::summary::{Ground, Unchecked};
use crate::sim::{Entry, Findings, Happening, HostId, Rule, Stuck, Verdicts};
use crate::time::Time;

pub(super) const INVARIANTS: [Entry; 16] = [
    rules::AGREEMENT,
    rules::REFERENCE,
    rules::AUDIT,
    LIVENESS,
    rules::AUTHENTICITY,
    rules::FAIRNESS,
    rules::LINKS,
    rules::CHAT,
    server::CONNECTIONS,
    server::ACCOUNTS,
    server::LOBBY,
    server::PIECES,
    server::SETTLEMENT,
    CONFORMANCE,
    rules::BOUNDED,
    crate::sim::PROGRAM,
];

pub(super) fn all_rules() -> Vec<&'static Rule> {
    [server::RULES, rules::RULES].concat()
}

/// Judges some rules. It reads the facts and never changes them, and knows no other check.
trait Check {
    /// `facts` are as they stood before this event.
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts);

    /// Called about once a simulated second, between two events.
    fn sweep(&mut self, _facts: &Facts, _verdicts: &mut Verdicts) {}

    /// Called at the end of a run that was not halted.
    fn finish(&mut self, _facts: &Facts, _verdicts: &mut Verdicts) {}
}

/// How often what should have happened by now is looked for.
const SWEEP: Duration = Duration::from_secs(1);

/// The checks that take the server's word.
#[derive(Default)]
struct Players {
    protocol: Protocol,
    upkeep: Upkeep,
    rounds: SignedRounds,
    chatter: Chatter,
    authenticity: Authenticity,
    fairness: Fairness,
    results: Results,
    reference: Reference,
    audit: Audit,
    progress: Progress,
    careers: Careers,
}

pub(super) struct Judges {
    pub(super) facts: Facts,
    server: Follower,
    players: Players,
    bounded: Bounded,
    watchdog: Watchdog,
    /// Whether the server has kept to its rules so far.
    trusts_the_server: bool,
    swept: Time,
}

/// Does the same with every check. A list of trait objects would cost a call a check for each frame.
macro_rules! each_check {
    ($judges:ident, $check:ident => $work:expr) => {
        if $judges.trusts_the_server {
            each_check!(@ $judges.players, $check => $work; protocol, upkeep, rounds, chatter,
                authenticity, fairness, results, reference, audit, progress, careers);
        }
        each_check!(@ $judges, $check => $work; bounded, watchdog);
    };
    (@ $owner:expr, $check:ident => $work:expr; $($field:ident),*) => {
        $({
            let $check = &mut $owner.$field;
            $work;
        })*
    };
}

impl Judges {
    pub(super) fn new(facts: Facts) -> Self {
        Self {
            server: Follower::new(&facts),
            players: Players::default(),
            bounded: Bounded::default(),
            watchdog: Watchdog::default(),
            trusts_the_server: true,
            swept: Time::ZERO,
            facts,
        }
    }

    /// Judges an event. The facts take it in afterwards, with [`Facts::record`].
    #[inline]
    pub(super) fn observe(&mut self, event: Event<'_>, verdicts: &mut Verdicts) {
        verdicts.seat(&self.facts.standings);
        self.facts.now = verdicts.now();
        if !self.facts.is_honest(SERVER) {
            return;
        }
        let is_weather =
            matches!(event, Event::Other(Happening::FaultStart(..) | Happening::FaultEnd(..)));
        if self.facts.now >= self.swept + SWEEP || is_weather {
            self.sweep(verdicts);
        }
        // Nearly all events are of the first three kinds. In those arms, what a check ignores compiles to nothing.
        match event {
            Event::PeerSends(packet, message) => {
                self.facts.make_out_sent(packet, message);
                self.show(Event::PeerSends(packet, message), verdicts)
            }
            Event::PeerReads(packet, message) => {
                self.facts.make_out_read(packet, message, verdicts);
                self.show(Event::PeerReads(packet, message), verdicts)
            }
            Event::BotSays(host, note @ BotNote::AcceptedRound { .. }) => {
                self.show(Event::BotSays(host, note), verdicts)
            }
            _ => {
                self.server.on(event, &self.facts, verdicts);
                self.review_the_server(verdicts);
                if self.trusts_the_server && self.facts.visits.intrudes(event) {
                    self.trusts_the_server = false;
                    verdicts.abandon(rules::RULES, SERVER, "a visitor and a player share a lobby");
                }
                self.show(event, verdicts);
            }
        }
    }

    /// Judges and records one of the crowd's events, which concern the server alone.
    pub(super) fn observe_visit(&mut self, event: Event<'_>, verdicts: &mut Verdicts) {
        self.facts.now = verdicts.now();
        if self.facts.is_honest(SERVER) {
            if self.facts.now >= self.swept + SWEEP {
                self.sweep(verdicts);
            }
            self.server.on(event, &self.facts, verdicts);
            self.review_the_server(verdicts);
        }
        self.facts.record_visit(event, verdicts);
    }

    #[inline(always)]
    fn show(&mut self, event: Event<'_>, verdicts: &mut Verdicts) {
        each_check!(self, check => check.on(event, &self.facts, verdicts));
    }

    fn sweep(&mut self, verdicts: &mut Verdicts) {
        if std::mem::replace(&mut self.swept, self.facts.now) != self.facts.now {
            self.facts.survey(verdicts);
            self.server.sweep(&self.facts, verdicts);
            self.review_the_server(verdicts);
            each_check!(self, check => check.sweep(&self.facts, verdicts));
        }
    }

    /// What players do after the server has broken a rule may only follow from that.
    fn review_the_server(&mut self, verdicts: &mut Verdicts) {
        if self.trusts_the_server && verdicts.is_at_fault(SERVER) {
            self.trusts_the_server = false;
            verdicts.abandon(rules::RULES, SERVER, "the server has broken a rule");
            // A program is slow, and nothing more would be learnt.
            if self.facts.settings.server.is_some() {
                verdicts.halt();
            }
        }
    }

    /// When the run is to be stopped as stuck.
    pub(super) fn deadline(&self) -> Option<Time> {
        self.watchdog.deadline(&self.facts)
    }

    /// When the run last came closer to its end.
    pub(super) fn progressed(&self) -> Time {
        self.watchdog.progressed(&self.facts).max(self.facts.visits.busy_until)
    }

    /// Makes the last checks, and gives the grounds for what honest players gave up.
    pub(super) fn finish(&mut self, stuck: &[Stuck], findings: &mut Findings) -> Vec<Ground> {
        self.facts.end(stuck, findings);
        let verdicts = &mut findings.verdicts;
        if !self.facts.is_honest(SERVER) {
            verdicts.abandon(&all_rules(), SERVER, "a fault makes the server hostile");
            return Vec::new();
        }
        findings.is_endless = self.watchdog.is_endless(&self.facts);
        self.review_the_server(verdicts);
        if !verdicts.is_halted() {
            self.sweep(verdicts);
            self.server.finish(&self.facts, verdicts);
            self.review_the_server(verdicts);
        }
        if !verdicts.is_halted() {
            each_check!(self, check => check.finish(&self.facts, verdicts));
        }
        let Players { fairness, progress, careers, .. } = &mut self.players;
        let grounds = [&mut fairness.grounds, &mut progress.grounds, &mut careers.grounds];
        let mut grounds: Vec<Ground> = grounds.into_iter().flat_map(std::mem::take).collect();
        grounds.sort_by_key(|ground| ground.at);
        grounds
    }

    /// What only a note can show, for each host that told none.
    pub(super) fn untold(&self) -> Vec<Unchecked> {
        let facts = &self.facts;
        let has_played = |host: &HostId| match *host {
            SERVER => !facts.games.all.is_empty(),
            host => facts.stays.latest(host).is_some(),
        };
        let hosts = (0..facts.hosts()).map(HostId).filter(has_played);
        let silent = hosts.filter(|&host| facts.is_honest(host) && !facts.tells_notes[host.0]);
        let untold = |host| match host {
            SERVER => &["settlements"][..],
            _ => &["chat heard", "accusations", "illegal moves counted"],
        };
        silent
            .flat_map(|host| {
                untold(host).iter().map(move |&what| Unchecked { host: host_name(host), what })
            })
            .collect()
    }
}
