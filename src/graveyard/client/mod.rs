//! A bot: it tries again and again to play one game to the end.

mod intrusion;
mod visit;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use self::visit::Visit;
use super::banqi::Board;
use super::names::{Act, Defences};
use super::note::{Fact, Parting};
use super::slips::Slips;
use super::wire::{Header, Message};
use crate::node::{BoardView, Glimpse, Input, LinkId, Node, Outputs, Waiting};
use crate::seed::Stream;
use crate::time::Time;

/// With [`RETRY`], enough to outlast a dead connection that still holds the bot's name or seat.
const MOST_VISITS: u32 = 12;
const RETRY: Duration = Duration::from_millis(1500);

/// What a bot sets out to do.
pub(super) struct Plan {
    pub(super) server: SocketAddr,
    pub(super) header: Header,
    /// How long it waits before it first dials.
    pub(super) delay: Duration,
    pub(super) move_limit: u32,
    pub(super) defences: Defences,
}

/// What outlives a connection.
struct Kit {
    plan: Plan,
    random: Stream,
    slips: Slips,
}

pub(super) struct Bot {
    kit: Kit,
    visits: u32,
    state: State,
    /// How its last visit ended, which a page would otherwise miss.
    last_board: Option<Board>,
    /// The connections that it dials on the side, each for one improper request.
    intrusions: BTreeMap<LinkId, Message>,
}

enum State {
    Resting { until: Time },
    Visiting(Box<Visit>),
    Done,
}

impl Bot {
    pub(super) fn new(plan: Plan, random: Stream) -> Self {
        let kit = Kit { plan, random, slips: Slips::default() };
        let state = State::Resting { until: Time::ZERO };
        Self { kit, visits: 0, last_board: None, state, intrusions: BTreeMap::new() }
    }

    fn after_visit(&self, now: Time, finished: bool, reason: Parting, out: &mut Outputs) -> State {
        out.note(Fact::HungUp { reason });
        if finished {
            State::Done
        } else if self.visits == MOST_VISITS || reason == Parting::NobodyCame {
            out.note(Fact::GaveUp {});
            State::Done
        } else {
            State::Resting { until: now + RETRY }
        }
    }
}

impl Node for Bot {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        match (&mut self.state, input) {
            (_, Input::Start) => self.state = State::Resting { until: now + self.kit.plan.delay },
            (_, Input::Act(name)) if name.parse() != Ok(Act::Leave) => {
                let Ok(act) = name.parse() else { return };
                let Kit { plan, random, slips } = &mut self.kit;
                slips.add(act);
                if let Some(request) = intrusion::request(act, plan.header, random) {
                    self.intrusions.insert(out.dial(plan.server), request);
                }
            }
            (_, Input::Connected(link) | Input::Closed(link))
                if let Some(request) = self.intrusions.remove(&link) =>
            {
                if matches!(input, Input::Connected(_)) {
                    out.send(link, self.kit.slips.encode(request));
                    out.close(link);
                }
            }
            (State::Resting { .. }, Input::Timer) => {
                self.visits += 1;
                let link = out.dial(self.kit.plan.server);
                self.state = State::Visiting(Box::new(Visit::new(now, link, &self.kit.plan)));
            }
            (State::Visiting(visit), _) => {
                if let Err(reason) = visit.handle(now, input, &mut self.kit, out) {
                    out.close(visit.link);
                    let finished = visit.is_finished();
                    self.last_board = visit.board().copied();
                    self.state = self.after_visit(now, finished, reason, out);
                }
            }
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Time> {
        match &self.state {
            State::Resting { until } => Some(*until),
            State::Visiting(visit) => visit.deadline(),
            State::Done => None,
        }
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        match &self.state {
            State::Resting { .. } => Some(&"its next try"),
            State::Visiting(visit) => Some(visit.waiting_for()),
            State::Done => None,
        }
    }

    fn glimpse(&self) -> Glimpse {
        let board = if let State::Visiting(visit) = &self.state {
            visit.board()
        } else {
            self.last_board.as_ref()
        };
        let glimpse = Glimpse::new(match &self.state {
            State::Resting { .. } => "offline",
            State::Visiting(visit) => visit.phase(),
            State::Done => "done",
        });
        let Some(board) = board else { return glimpse };
        let Plan { header, move_limit, .. } = &self.kit.plan;
        let status = board
            .verdict(*move_limit)
            .map_or(format!("player {} to move", board.turn().id()), |it| it.to_string());
        let view = BoardView {
            player: header.game.to_string(),
            cells: board.picture(),
            waiting: 0,
            score: format!("move {}", board.moves()),
            status,
        };
        Glimpse { round: board.moves(), boards: vec![view], ..glimpse }
    }
}
