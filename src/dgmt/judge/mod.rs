//! The invariants. They read frames from outside, and share no decision with the nodes that they judge.

mod agreement;
mod audit;
mod authenticity;
mod authorship;
mod bounded;
mod breaks;
mod chat;
mod checks;
mod conditions;
mod conformance;
mod duties;
mod fairness;
pub(super) mod games;
mod habits;
pub(super) mod history;
mod ledger;
mod links;
mod liveness;
pub(super) mod modes;
pub(super) mod onlooker;
mod reference;
mod relaying;
mod rounds;
mod rule;
pub(super) mod seen;
pub(super) mod situations;
mod speech;
mod stays;

use std::time::Duration;

use self::audit::Audit;
use self::authenticity::Authenticity;
use self::bounded::Bounded;
pub(super) use self::checks::server::RULES;
use self::checks::server::{self, Follower};
use self::conformance::Conformance;
use self::conformance::INVARIANT as CONFORMANCE;
pub(super) use self::conformance::is_handshake;
use self::duties::Duties;
pub(super) use self::duties::Excuse;
use self::duties::Facts as Outlook;
use self::habits::Habits;
use self::history::History as Facts;
use self::history::History;
use self::links::Links;
pub(super) use self::liveness::INVARIANT as LIVENESS;
use self::liveness::Liveness;
use self::reference::Reference;
use self::rule::report;
use self::seen::Seen as Event;
use self::seen::Seen;
use self::speech::Speech;
use crate::dgmt::names::host::{SERVER, host_name};
use crate::dgmt::names::note::BotNote;
use crate::dgmt::wire::{ClientMessage, PeerMessage};
use crate::sim::{Entry, Findings, Happening, HostId, Packet, Stuck, Verdicts};
use crate::time::Time;

pub(super) const INVARIANTS: [Entry; 16] = [
    agreement::INVARIANT,
    reference::INVARIANT,
    audit::INVARIANT,
    liveness::INVARIANT,
    authenticity::INVARIANT,
    fairness::INVARIANT,
    links::INVARIANT,
    chat::INVARIANT,
    server::CONNECTIONS,
    server::ACCOUNTS,
    server::LOBBY,
    server::PIECES,
    server::SETTLEMENT,
    conformance::INVARIANT,
    bounded::INVARIANT,
    crate::sim::PROGRAM,
];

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

pub(super) struct Checks {
    server: Follower,
    followed: Time,
    links: Links,
    speech: Speech,
    audit: Audit,
    reference: Reference,
    duties: Duties,
    habits: Habits,
    liveness: Liveness,
    authenticity: Authenticity,
    conformance: Conformance,
    bounded: Bounded,
    now: Time,
    swept: Time,
}

impl Checks {
    pub(super) fn new(history: &History) -> Self {
        let hosts = history.hosts();
        Self {
            server: Follower::new(history),
            followed: Time::ZERO,
            links: Links::new(hosts),
            speech: Speech::default(),
            audit: Audit::default(),
            reference: Reference::default(),
            duties: Duties::new(hosts),
            habits: Habits::new(hosts),
            liveness: Liveness::default(),
            authenticity: Authenticity::new(hosts),
            conformance: Conformance::default(),
            bounded: Bounded::default(),
            now: Time::ZERO,
            swept: Time::ZERO,
        }
    }

    /// Shows the follower of the server an event. Gives whether the server has kept to its rules.
    #[inline]
    pub(super) fn follow(
        &mut self,
        seen: Seen<'_>,
        history: &History,
        findings: &mut Findings,
    ) -> bool {
        if findings.now() >= self.followed + SWEEP {
            self.followed = findings.now();
            self.server.sweep(history, &mut findings.verdicts);
        }
        self.server.on(seen, history, &mut findings.verdicts);
        !findings.verdicts.is_at_fault(SERVER)
    }

    pub(super) fn finish_following(&mut self, history: &History, findings: &mut Findings) {
        if !findings.is_halted() {
            self.server.finish(history, &mut findings.verdicts);
        }
    }

    /// `history` is as it stood before this event.
    #[inline]
    pub(super) fn observe(&mut self, seen: Seen<'_>, history: &History, findings: &mut Findings) {
        if self.now != findings.now() {
            self.begin_moment(history, findings);
        }
        // Nearly all events are of the first three kinds.
        match seen {
            Seen::PeerSends(packet, message) => self.peer_sends(packet, message, history, findings),
            Seen::PeerReads(packet, message) => self.peer_reads(packet, message, history),
            Seen::BotSays(host, note) => self.bot_says(host, note, history, findings),
            _ => self.other(seen, history, findings),
        }
    }

    fn peer_sends(
        &mut self,
        packet: Packet<'_>,
        message: &PeerMessage,
        history: &History,
        findings: &mut Findings,
    ) {
        let now = self.now;
        self.links.sent(now, packet, &history.conditions);
        report(self.speech.sent(now, packet, message, history, &self.links), findings);
        match message {
            PeerMessage::Round(round) => {
                let (number, facts) = (
                    round.body().round,
                    Outlook { now, history, links: &self.links, rounds: &self.speech.rounds },
                );
                report(self.habits.round_sent(packet.from, number, facts), findings);
                self.liveness.round_sent(now, packet.from, number, history)
            }
            PeerMessage::MessageFrom(_) => {}
            _ if history.is_honest(packet.from) => {
                report(self.links.shakes(packet, message, history), findings)
            }
            _ => {}
        }
        self.conformance.peer_sends(packet, message, history, findings);
        self.bounded.sent(packet, history, &self.speech.authorship, findings);
    }

    fn peer_reads(&mut self, packet: Packet<'_>, message: Option<&PeerMessage>, history: &History) {
        self.links.received(self.now, packet, &history.conditions);
        self.bounded.received(packet);
        let is_usual = message.is_none()
            && packet.message != "JUNK"
            && self.links.peer_on(packet.connection, packet.to).is_some();
        if !is_usual {
            self.conformance.peer_reads(packet);
            if history.is_honest(packet.to) {
                self.links.hears(self.now, packet, message, history);
            }
        }
        self.speech.received(self.now, packet, message, history, &self.links);
    }

    fn bot_says(
        &mut self,
        host: HostId,
        note: &BotNote,
        history: &History,
        findings: &mut Findings,
    ) {
        if !history.is_honest(host) {
            return;
        }
        self.authenticity.bot_says(host, note, history, &self.speech, findings);
        match note {
            BotNote::HeardChat { peer_id, text } => self.speech.chatter.heard(host, *peer_id, text),
            BotNote::CaughtCheat(proof) => {
                let facts = Outlook {
                    now: self.now,
                    history,
                    links: &self.links,
                    rounds: &self.speech.rounds,
                };
                report(
                    fairness::accuses(host, proof, facts)
                        .map(|excuse| self.duties.excuses.extend(excuse)),
                    findings,
                );
            }
            _ => {}
        }
    }

    fn other(&mut self, seen: Seen<'_>, history: &History, findings: &mut Findings) {
        let now = self.now;
        self.speech.rounds.catch_up(history);
        if matches!(seen, Seen::Other(Happening::FaultStart(..) | Happening::FaultEnd(..))) {
            self.sweep(history, findings);
        }
        if let Seen::Other(Happening::Close { connection, host, .. }) = seen {
            self.speech.rounds.hangs_up(now, (connection, host));
        }
        self.speech.authorship.server_sends(seen);
        self.liveness.observe(now, seen, history);
        self.conformance.observe(seen, history, findings);
        self.bounded.observe(seen, history, &self.speech.authorship, findings);
        let facts = Outlook { now, history, links: &self.links, rounds: &self.speech.rounds };
        match seen {
            Seen::ClientSends(packet, message) if history.is_honest(packet.from) => {
                if let ClientMessage::GameEnd { results } = message {
                    agreement::reports(packet.from, results, history, findings);
                    self.reference.reports(packet.from, results, history, findings);
                    report(
                        self.audit.report(packet.from, results, history, facts.rounds),
                        findings,
                    );
                }
                report(self.duties.member_sends(packet.from, message, facts), findings);
            }
            Seen::Other(Happening::Close { connection, host, .. })
                if history.is_honest(host)
                    && history.stays.uplink(host) == Some(connection)
                    && !self.links.is_broken(connection) =>
            {
                report(self.duties.walks_out(host, facts), findings);
            }
            _ => {}
        }
        report(self.duties.follow(seen, facts), findings);
        report(self.habits.observe(seen, &self.speech.chatter, facts), findings);
        match seen.happening() {
            Some(Happening::Send(packet)) => self.links.sent(now, packet, &history.conditions),
            Some(Happening::Receive(packet)) => {
                self.links.received(now, packet, &history.conditions)
            }
            Some(what) => report(self.links.follow(now, what, history), findings),
            None => {}
        }
    }

    /// `history` has taken in the start or end of a fault.
    pub(super) fn weather_changed(&mut self, history: &History) {
        self.liveness.weather_changed(history);
    }

    /// Whether a frame's receiver has finished the handshake on that connection.
    pub(super) fn is_linked(&self, packet: Packet<'_>) -> bool {
        self.links.peer_on(packet.connection, packet.to).is_some()
    }

    pub(super) fn lost(&mut self, now: Time, packet: Packet<'_>) {
        self.duties.losses.add(now, packet);
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.liveness.deadline()
    }

    pub(super) fn progressed(&self) -> Time {
        self.liveness.progressed
    }

    /// Gives the grounds for what honest bots gave up.
    pub(super) fn finish(
        &mut self,
        stuck: &[Stuck],
        history: &History,
        findings: &mut Findings,
    ) -> Vec<Excuse> {
        if !findings.is_halted() {
            self.begin_moment(history, findings);
            self.sweep(history, findings);
        }
        self.liveness.finish(stuck, history, findings);
        let facts =
            Outlook { now: self.now, history, links: &self.links, rounds: &self.speech.rounds };
        let is_done = |host: &HostId| {
            history.conditions.is_up(*host) && stuck.iter().all(|it| it.host != host_name(*host))
        };
        for host in
            history.settings.bot_hosts().filter(|host| history.is_ours(*host)).filter(is_done)
        {
            report(self.duties.is_done(host, facts), findings);
            if !history.conditions.is_paused(host) && !findings.is_halted() {
                report(self.links.is_released(host), findings);
            }
        }
        std::mem::take(&mut self.duties.excuses)
    }

    /// The hosts that told no note of something that only a note can show, and what that is.
    pub(super) fn unchecked(&self, history: &History) -> Vec<(HostId, &'static str)> {
        let has_spoken =
            |host: &HostId| history.is_honest(*host) && history.membership(*host).is_some();
        let bots = history.settings.bot_hosts().filter(has_spoken);
        let bots = bots
            .flat_map(|host| self.authenticity.untold(host, history).map(move |what| (host, what)));
        let server = (history.settings.server.is_some() && !history.games.all.is_empty())
            .then_some((SERVER, "settlements"));
        server.into_iter().chain(bots).collect()
    }

    /// One act of a host takes several frames, so some things can be judged only once it is done.
    fn begin_moment(&mut self, history: &History, findings: &mut Findings) {
        let past = std::mem::replace(&mut self.now, findings.now());
        self.speech.rounds.catch_up(history);
        report(self.links.end_moment(), findings);
        report(
            self.speech
                .chatter
                .end_moment(&self.links, |host| self.authenticity.tells_of_chat(host, history)),
            findings,
        );
        let facts = Outlook { now: past, history, links: &self.links, rounds: &self.speech.rounds };
        report(self.habits.end_moment(facts), findings);
        if self.now >= self.swept + SWEEP {
            self.sweep(history, findings);
        }
    }

    fn sweep(&mut self, history: &History, findings: &mut Findings) {
        let now = self.now;
        if std::mem::replace(&mut self.swept, now) != now {
            report(self.links.sweep(now, history), findings);
            bounded::sleeps(history, findings);
            let facts = Outlook { now, history, links: &self.links, rounds: &self.speech.rounds };
            report(self.duties.sweep(facts), findings);
            report(self.habits.sweep(facts), findings);
            report(self.speech.relaying.sweep(facts), findings);
        }
    }
}
