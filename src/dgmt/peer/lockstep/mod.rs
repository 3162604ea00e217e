//! Playing one game in lockstep: settle what all have played, then play and sign one's own round.

mod own_round;
mod settling;

use std::time::Duration;

use smallvec::SmallVec;

use super::Ending;
use super::chain::Arrived;
use super::ledger::{Ledger, Novelty};
use super::mesh::Mesh;
use super::relay::{Relay, wrap};
use super::roster::Roster;
use super::stall::{Remedy, Stall};
use super::supply::Supply;
use super::{Verdict, verdict};
use crate::bot::Pilot;
use crate::dgmt::client::Context;
use crate::dgmt::names::branch::Branch;
use crate::dgmt::names::note::{Accusation, BotNote, Peers};
use crate::dgmt::wire::{ClientMessage, PeerId, SessionId};
use crate::seed::{Seed, Stream};
use crate::tetris::{Board, Exit, Game, LAG, Round, Seat};
use crate::time::{Time, earliest};

const ROUND_MILLIS: u32 = 100;
const ROUND_TIME: Duration = Duration::from_millis(ROUND_MILLIS as u64);

/// A pilot's randomness depends on the game and the seat alone, never on the network.
pub(crate) fn pilot_stream(session: SessionId, peer: PeerId) -> Stream {
    Seed(session.0).stream(&format!("pilot/{peer}"))
}

/// The links and members that a game is played over.
pub(super) struct Net<'a> {
    pub(super) mesh: &'a mut Mesh,
    pub(super) roster: &'a Roster,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Course {
    Running,
    /// A cheat has broken the history, or the stall has lasted too long.
    Hopeless,
    /// The result is out. The peer still acknowledges and relays.
    Reported,
    /// The bot cannot play on, so the peer must leave.
    Forfeited,
}

pub(super) struct Lockstep {
    ledger: Ledger,
    relay: Relay,
    game: Game,
    pilot: Pilot,
    pub(super) supply: Supply,
    stall: Stall,
    course: Course,
    /// The earliest time for the next own round, or `None` if that has passed and the peer waits.
    next_round: Option<Time>,
    was_near_top: bool,
    has_leavers: bool,
}

impl Lockstep {
    pub(super) fn new(cx: &Context<'_>, roster: &Roster, supply: Supply) -> Self {
        let players = roster.ids();
        let ledger = Ledger::new(roster.me, &players);
        let ids: Vec<u8> = players.iter().map(|id| id.0).collect();
        let game = Game::new(cx.kit.rules, roster.session.0, &ids).painted();
        Self {
            pilot: Pilot::new(
                &cx.kit.strategy,
                ledger.me,
                &game,
                pilot_stream(roster.session, roster.me),
            ),
            relay: Relay::new(players.len()),
            ledger,
            game,
            supply,
            // Nothing is settled until the first rounds have been played.
            stall: Stall::new(cx.now + ROUND_TIME * LAG),
            course: Course::Running,
            next_round: Some(cx.now),
            was_near_top: false,
            has_leavers: false,
        }
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        let stall = self.stall.deadline().filter(|_| self.course == Course::Running);
        earliest([self.next_round, self.relay.deadline(), self.supply.deadline(), stall])
    }

    pub(super) fn game(&self) -> &Game {
        &self.game
    }

    pub(super) fn own_board(&self) -> Option<Board> {
        self.pilot.board().copied()
    }

    pub(super) fn peer_at(&self, seat: Seat) -> PeerId {
        self.ledger.chain(seat).id
    }

    pub(super) fn is_stalled(&self) -> bool {
        self.stall.is_noticed()
    }

    pub(super) fn linked(&mut self, cx: &mut Context<'_>, mesh: &mut Mesh, peer: PeerId) {
        if let Some(seat) = self.ledger.seat_of(peer) {
            cx.out.mark(Branch::LinkRestored);
            self.relay.linked(cx, mesh, &self.ledger, seat);
        }
    }

    pub(super) fn depart(&mut self, cx: &mut Context<'_>, mesh: &mut Mesh, peer: PeerId) {
        let Some(seat) = self.ledger.seat_of(peer) else { return };
        cx.out.mark(Branch::DepartureHeard);
        self.ledger.depart(cx, seat);
        self.has_leavers = true;
        self.stall.extend(cx.now);
        let mut grown = SmallVec::new();
        let result = self.ledger.accept_waiting(cx, &mut grown);
        self.after_accepting(cx, mesh, &grown, result);
    }

    pub(super) fn receive(
        &mut self,
        cx: &mut Context<'_>,
        net: Net<'_>,
        offer: super::Offer,
    ) -> Verdict {
        let super::Offer { via, author, round } = offer;
        let Some(seat) = self.ledger.seat_of(author) else { return Verdict::Ignored };
        if round.data().session_id != net.roster.session {
            return Verdict::ForeignSession;
        }
        let (number, hash) = (Round(round.data().round), round.hash);
        let mut grown = SmallVec::new();
        let result = match self.ledger.novelty(seat, number.0, hash) {
            Novelty::Seen => return Verdict::Seen,
            Novelty::TooEarly => return Verdict::Overflow,
            _ if !net.roster.vouches_for_round(&cx.kit.crypto, author, &round) => {
                return Verdict::FalseSignature;
            }
            Novelty::New => self.ledger.add(cx, seat, Arrived { round, via }, &mut grown),
            Novelty::Conflicts(held) => {
                cx.out.mark(Branch::ForkProved);
                Err(Accusation {
                    peer_id: author,
                    round: number,
                    evidence: format!("it signed two different rounds numbered {number}"),
                    frames: vec![held, round.frame.clone()],
                })
            }
        };
        self.after_accepting(cx, net.mesh, &grown, result);
        Verdict::New
    }

    pub(super) fn handle_timer(&mut self, cx: &mut Context<'_>, net: Net<'_>) {
        self.relay.handle_timer(cx, net.mesh, &self.ledger);
        self.supply.handle_timer(cx.now);
        if self.course != Course::Running {
            return;
        }
        match self.stall.next_remedy(cx.now) {
            Some(Remedy::Notice) => {
                cx.note(BotNote::Stalled {
                    round: self.pilot.round(),
                    waiting_for: self.awaited(),
                });
            }
            Some(Remedy::Widen) => net.mesh.widen(cx, net.roster),
            Some(Remedy::Kick) if net.roster.me == net.roster.creator => self.kick_a_minority(cx),
            Some(Remedy::GiveUp) => self.course = Course::Hopeless,
            _ => {}
        }
    }

    /// Does all that can be done by now, and gives the ending when there is one.
    pub(super) fn advance(&mut self, cx: &mut Context<'_>, net: Net<'_>) -> Option<Ending> {
        let roster = net.roster;
        self.settle(cx);
        if self.next_round.is_none_or(|at| at <= cx.now) {
            // Keeping to the beat spares a coarse tick from slowing the game.
            let beat =
                self.next_round.take().filter(|at| cx.now - *at < ROUND_TIME).unwrap_or(cx.now);
            if let Some(moves) = self.choose_moves(cx) {
                self.publish(cx, net, &moves);
                self.next_round = Some(beat + ROUND_TIME);
                self.settle(cx);
            }
        }
        let confirmed = match self.course {
            Course::Running if self.game.is_over() => {
                verdict::is_confirmed(cx.kit, &self.ledger, &self.game, self.game.round())
                    .then_some(true)?
            }
            Course::Hopeless => false,
            Course::Running | Course::Reported | Course::Forfeited => return None,
        };
        self.course = Course::Reported;
        let results = verdict::results(cx.kit, &self.ledger, &self.game);
        // A cheat may be proved just as the last rank is confirmed. Others may still need this peer's word.
        let confirmed = confirmed || results.iter().all(|result| result.rank != 0);
        if !confirmed && results.iter().any(|result| result.rank != 0) {
            cx.out.mark(Branch::SomeRanksKnown);
        }
        let boards = self.game.seats().map(|seat| self.game.board(seat).rows()).collect();
        let name = |id: PeerId| Some((id, roster.profile(id)?.display_name.clone()));
        let names = results.iter().filter_map(|result| name(result.peer_id)).collect();
        cx.note(BotNote::Reported {
            results: results.clone(),
            rounds: self.game.round(),
            boards,
            names,
        });
        let has_fouled = |seat| matches!(self.game.out(seat), Some((_, Exit::Foul)));
        let leaves_only_cheats = self.ledger.others().map(has_fouled).min() == Some(true);
        Some(Ending { results, confirmed, leaves_only_cheats })
    }

    pub(super) fn has_forfeited(&self) -> bool {
        self.course == Course::Forfeited
    }

    pub(super) fn describe_wait(&self) -> String {
        let (awaited, round) = (self.awaited(), self.game.round());
        if self.game.is_over() {
            format!("{} to confirm the result", Peers(&awaited))
        } else if awaited.is_empty() {
            format!("the game to go on from round {round}")
        } else {
            format!("{} at round {round}", Peers(&awaited))
        }
    }

    fn after_accepting(
        &mut self,
        cx: &mut Context<'_>,
        mesh: &mut Mesh,
        grown: &[Seat],
        result: Result<(), Accusation>,
    ) {
        grown.iter().for_each(|&seat| self.relay.spread(cx, mesh, &self.ledger, seat));
        if let (Err(proof), Course::Running) = (result, self.course) {
            let revision = cx.kit.revision;
            for frame in
                proof.frames.iter().filter_map(|frame| wrap(revision, proof.peer_id, frame))
            {
                mesh.send_to_all(cx, &frame, &[proof.peer_id]);
            }
            cx.note(BotNote::CaughtCheat(proof));
            self.course = Course::Hopeless;
        }
    }

    fn is_playing(&self) -> bool {
        self.game.is_alive(self.ledger.me) && !self.game.is_over()
    }

    /// Whether the game is settled as far as the pilot's next round must see it, and no further.
    fn is_settled_for_pilot(&self) -> bool {
        self.game.round().0 + LAG > self.pilot.round().0
    }

    /// The players without whom the game cannot go on.
    fn awaited(&self) -> Vec<PeerId> {
        let seats = if self.game.is_over() {
            verdict::doubters(&self.ledger, &self.game, self.game.round())
        } else {
            self.ledger
                .others()
                .filter(|&seat| self.blocks(seat) || self.ledger.owes_a_sign(seat))
                .collect()
        };
        seats.into_iter().map(|seat| self.ledger.chain(seat).id).collect()
    }

    /// A creator that cannot hear half of the game may be the one who is cut off, so it kicks nobody.
    fn kick_a_minority(&self, cx: &mut Context<'_>) {
        let awaited = self.awaited();
        if !awaited.is_empty() && 2 * awaited.len() <= self.ledger.others().count() {
            cx.out.mark(Branch::MinorityKicked);
            awaited
                .into_iter()
                .for_each(|peer_id| cx.tell(&ClientMessage::KickUserFromLobby { peer_id }));
        }
    }
}
