//! One connection to the server, which carries at most one game.

use std::time::Duration;

use super::{Kit, Plan};
use crate::graveyard::banqi::{Board, Layout, Move, Seat, strategy};
use crate::graveyard::names::Branch;
use crate::graveyard::note::{Fact, Parting};
use crate::graveyard::wire::{ErrorCode, Inbox, Message, Sender, TIMEOUT};
use crate::node::{Input, LinkId, Outputs, Waiting};
use crate::time::{Time, earliest};

const POLL: Duration = Duration::from_secs(2);
/// The draft asks for one at least every 3 s.
const KEEPALIVE: Duration = Duration::from_millis(2500);
/// How long a creator waits for an opponent.
const PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct Visit {
    pub(super) link: LinkId,
    inbox: Inbox,
    /// When the server's silence will have lasted too long.
    silent_at: Option<Time>,
    keepalive_at: Option<Time>,
    stage: Stage,
}

/// What the bot waits for.
#[derive(Clone, Copy, strum::Display)]
enum Stage {
    #[strum(to_string = "a connection")]
    Dialling,
    #[strum(to_string = "GAME_CREATED")]
    Creating,
    #[strum(to_string = "FORWARD_JOIN")]
    Joining,
    #[strum(to_string = "an opponent")]
    Hosting { poll_at: Time, until: Time },
    #[strum(to_string = "the echo of its move")]
    Confirming(Board),
    #[strum(to_string = "its opponent's move")]
    Polling { board: Board, poll_at: Time },
    #[strum(to_string = "its opponent to fetch the last move")]
    Finished(Board),
}

/// An error ends the visit.
type Flow = Result<(), Parting>;

impl Visit {
    pub(super) fn new(now: Time, link: LinkId, plan: &Plan) -> Self {
        Self {
            link,
            inbox: Inbox::new(Sender::Server),
            silent_at: plan.defences.watch_silence.then_some(now + TIMEOUT),
            keepalive_at: None,
            stage: Stage::Dialling,
        }
    }

    pub(super) fn handle(
        &mut self,
        now: Time,
        input: Input<'_>,
        kit: &mut Kit,
        out: &mut Outputs,
    ) -> Flow {
        let mut call = Call { now, visit: self, kit, out };
        match input {
            Input::Connected(_) => call.introduce(),
            Input::Received(_, bytes) => call.read(bytes)?,
            Input::Timer => call.tick()?,
            Input::Closed(_) => return Err(Parting::Closed),
            Input::Act(_) => return Err(Parting::UserLeft),
            _ => {}
        }
        Ok(())
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        let stage = match self.stage {
            Stage::Hosting { poll_at, until } => Some(poll_at.min(until)),
            Stage::Polling { poll_at, .. } => Some(poll_at),
            _ => None,
        };
        earliest([self.silent_at, self.keepalive_at, stage])
    }

    pub(super) fn is_finished(&self) -> bool {
        matches!(self.stage, Stage::Finished(_))
    }

    pub(super) fn waiting_for(&self) -> Waiting<'_> {
        &self.stage
    }

    pub(super) fn board(&self) -> Option<&Board> {
        match &self.stage {
            Stage::Confirming(board) | Stage::Polling { board, .. } | Stage::Finished(board) => {
                Some(board)
            }
            _ => None,
        }
    }

    pub(super) fn phase(&self) -> &'static str {
        match self.stage {
            Stage::Dialling | Stage::Creating | Stage::Joining => "signing in",
            Stage::Hosting { .. } => "lobby",
            Stage::Confirming(_) | Stage::Polling { .. } => "playing",
            Stage::Finished(_) => "idle",
        }
    }
}

/// The handling of one input.
struct Call<'a> {
    now: Time,
    visit: &'a mut Visit,
    kit: &'a mut Kit,
    out: &'a mut Outputs,
}

impl Call<'_> {
    fn send(&mut self, message: Message) {
        self.out.send(self.visit.link, self.kit.slips.encode(message));
    }

    fn hear(&mut self) {
        self.visit.silent_at = self.visit.silent_at.and(Some(self.now + TIMEOUT));
    }

    fn introduce(&mut self) {
        let header = self.kit.plan.header;
        let (request, stage) = match header.seat {
            Seat::Creator => {
                (Message::Create(header, Layout::shuffled(&mut self.kit.random)), Stage::Creating)
            }
            Seat::Joiner => (Message::Join(header), Stage::Joining),
        };
        self.send(request);
        self.hear();
        self.visit.stage = stage;
        self.visit.keepalive_at = Some(self.now + KEEPALIVE);
    }

    fn tick(&mut self) -> Flow {
        let (now, header) = (self.now, self.kit.plan.header);
        if self.visit.silent_at.is_some_and(|due| due <= now) {
            return Err(Parting::Silence);
        }
        if self.visit.keepalive_at.is_some_and(|due| due <= now) {
            self.visit.keepalive_at = Some(now + KEEPALIVE);
            self.send(Message::Keepalive(Some(header)));
        }
        let (poll_at, poll) = match &mut self.visit.stage {
            Stage::Hosting { until, .. } if *until <= now => return Err(Parting::NobodyCame),
            Stage::Hosting { poll_at, .. } => (poll_at, Message::PollJoined(header)),
            Stage::Polling { poll_at, .. } => (poll_at, Message::PollUpdate(header)),
            _ => return Ok(()),
        };
        if *poll_at <= now {
            *poll_at = now + POLL;
            self.send(poll);
        }
        Ok(())
    }

    fn read(&mut self, bytes: &[u8]) -> Flow {
        self.visit.inbox.push(bytes);
        while let Some(message) = self.visit.inbox.pop() {
            self.hear();
            let message = message.map_err(|error| self.complain(error.code()))?;
            self.receive(message)?;
        }
        Ok(())
    }

    fn complain(&mut self, code: ErrorCode) -> Parting {
        self.send(Message::Error(code, Some(self.kit.plan.header)));
        self.out.mark(Branch::ClientComplains);
        Parting::SentError(code.name())
    }

    fn receive(&mut self, message: Message) -> Flow {
        let (now, own) = (self.now, self.kit.plan.header);
        if message.header().is_some_and(|header| header != own) {
            return Err(self.complain(ErrorCode::WrongCredentials));
        }
        match (message, self.visit.stage) {
            (Message::Error(code, _), _) => return Err(Parting::ReceivedError(code.name())),
            (Message::ForwardLeave, _) => return Err(Parting::OpponentLeft),
            (Message::GameCreated(_), Stage::Creating) => {
                self.visit.stage = Stage::Hosting { poll_at: now + POLL, until: now + PATIENCE };
            }
            (Message::ForwardJoin(_, layout), Stage::Joining | Stage::Hosting { .. }) => {
                self.out.note(Fact::Began { game: own.game.to_string(), seat: own.seat, layout });
                self.go_on(Board::new(&layout))?;
            }
            (_, Stage::Creating | Stage::Joining)
            | (Message::ForwardUpdate(..), Stage::Hosting { .. }) => {
                return Err(self.complain(ErrorCode::InvalidMessage));
            }
            (Message::ForwardUpdate(_, _, by), Stage::Confirming(board)) if by == own.seat => {
                self.go_on(board)?;
            }
            (Message::ForwardUpdate(_, step, by), Stage::Polling { board, .. })
                if by != own.seat =>
            {
                self.apply(board, step)?;
            }
            (Message::ForwardUpdate(..), _) => self.out.mark(Branch::RepeatedUpdate),
            (Message::ForwardJoin(..), _) => self.out.mark(Branch::RepeatedForwardJoin),
            (Message::Keepalive(_), _) => {}
            _ => return Err(self.complain(ErrorCode::InvalidMessage)),
        }
        Ok(())
    }

    fn apply(&mut self, mut board: Board, step: Move) -> Flow {
        board.apply(step);
        self.out.note(Fact::Applied { number: board.moves(), step, board });
        self.go_on(board)
    }

    /// Ends the game, moves or polls, as a position that the server knows of demands.
    fn go_on(&mut self, board: Board) -> Flow {
        let plan = &self.kit.plan;
        let is_own_turn = board.turn() == plan.header.seat;
        if let Some(verdict) = board.verdict(plan.move_limit) {
            self.out.note(Fact::Finished { verdict });
            self.visit.stage = Stage::Finished(board);
            let lingers = plan.defences.linger && !is_own_turn;
            return if lingers { Ok(()) } else { Err(Parting::GameOver) };
        }
        self.visit.stage = if is_own_turn { self.play(board) } else { self.polling(board) };
        Ok(())
    }

    fn play(&mut self, mut board: Board) -> Stage {
        let step = strategy::choose(&board, &mut self.kit.random).expect("the game is not over");
        board.apply(step);
        self.out.note(Fact::Moved { number: board.moves(), step, board });
        self.send(Message::Update(self.kit.plan.header, step));
        let plan = &self.kit.plan;
        if plan.defences.await_echo || board.verdict(plan.move_limit).is_some() {
            Stage::Confirming(board)
        } else {
            self.polling(board)
        }
    }

    fn polling(&self, board: Board) -> Stage {
        Stage::Polling { board, poll_at: self.now + POLL }
    }
}
