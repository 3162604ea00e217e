//! The checks. They see the trace, and nothing inside a node.

mod frame;
mod last_move;
mod liveness;
mod manners;
mod position;
mod referee;
mod relay;
mod rules;
#[cfg(test)]
mod tests;

use std::time::Duration;

use self::frame::Frame;
use self::liveness::Liveness;
use self::manners::Manners;
use self::referee::Referee;
use self::relay::Relay;
pub(super) use self::rules::{INVARIANTS, RULES};
use super::history::History;
use super::names::Act;
use super::note::Fact;
use super::settings::{Graveyard, SERVER, host_name};
use crate::sim::judging::{Reception, Silence};
use crate::sim::{Event, Happening, HostId, Protocol, Setup, Standing, Target, Verdicts};

/// Twice the least that the draft allows. It sets no most.
const LONGEST_SILENCE: Duration = Duration::from_secs(20);

pub(super) struct Checks {
    pub(super) liveness: Liveness,
    manners: Manners,
    referee: Referee,
    relay: Relay,
    silence: Silence,
    reception: Reception,
    /// Visitors are held to no rule.
    standings: Vec<Standing>,
    /// An act has told the server to spoil a message, and none with a header has gone out since.
    server_may_slip: bool,
}

impl Checks {
    pub(super) fn new(settings: &Graveyard, setup: &Setup) -> Self {
        let names = settings.hosts();
        let standing =
            |host| settings.visitor_on(host).map_or(Standing::Ours, |_| Standing::Dishonest);
        Self {
            liveness: Liveness::default(),
            manners: Manners::new(setup),
            referee: Referee::new(settings.move_limit()),
            relay: Relay::new(settings.max_games(), &names),
            silence: Silence::new(&rules::SILENCE_NOTICED, LONGEST_SILENCE, &names),
            reception: Reception::new(&rules::NEWCOMER_SERVED, SERVER, &names),
            standings: (0..names.len()).map(HostId).map(standing).collect(),
            server_may_slip: false,
        }
    }

    /// `fact` is what the event tells, if anything. `history` has yet to take it in.
    pub(super) fn observe(
        &mut self,
        event: &Event<'_>,
        fact: Option<&Fact>,
        history: &History,
        verdicts: &mut Verdicts,
    ) {
        verdicts.seat(&self.standings);
        let is_visitor = |host: HostId| self.standings.get(host.0) == Some(&Standing::Dishonest);
        let frame = match event.what {
            Happening::Boot(host) | Happening::Note(host, _) if is_visitor(host) => return,
            // A torn frame is no message.
            Happening::Send(it) | Happening::Receive(it)
                if it.message == "JUNK" && is_visitor(it.from) =>
            {
                return;
            }
            Happening::Send(packet) | Happening::Receive(packet) => Some(Frame::read(packet.bytes)),
            _ => None,
        };
        self.silence.observe(event, verdicts);
        self.reception.observe(event, verdicts);
        self.manners.observe(event, frame.as_ref(), fact, verdicts);
        match (event.what, frame, fact) {
            (Happening::Send(packet), Some(answer), _) if packet.from == SERVER => {
                let may_be_spoiled = self.server_may_slip;
                self.server_may_slip &= answer.header.is_none();
                self.relay.answered(&packet, answer, may_be_spoiled, verdicts);
            }
            (Happening::Send(packet), Some(request), _) => {
                self.referee.sent(&packet, &request, verdicts);
                self.relay.asked(&packet, request);
            }
            (Happening::Receive(packet), ..) if packet.to == SERVER => {
                self.relay.received(&packet, verdicts)
            }
            (Happening::Close { connection, host: SERVER, .. }, ..) => {
                self.relay.closed(connection, verdicts)
            }
            (Happening::Halt(SERVER), ..) => self.relay.forget_all(),
            (Happening::FaultStart(_, fault), ..) => {
                self.server_may_slip |= fault.kind.name().parse().is_ok_and(Act::is_slip)
                    && fault.target == Target::host(host_name(SERVER));
            }
            (Happening::Note(host, _), _, Some(fact)) => {
                self.referee.told(host, fact, verdicts);
                self.liveness.judge(host, fact, history, verdicts);
                last_move::judge(host, fact, history, verdicts);
            }
            _ => {}
        }
        self.liveness.observe(event, fact);
    }
}
