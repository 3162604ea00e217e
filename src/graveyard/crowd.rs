//! Graveyard's visitors: clients that create and join games by a script, and know no rules.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use strum::{IntoStaticStr, VariantArray};

use super::banqi::{Layout, Move, Seat, Square};
use super::wire::{Header, Identifier, Inbox, Message, Sender};
use crate::seed::Stream;
use crate::sim::crowd::{Cast, Operands, Progress, Step, Talk, Verb, Walk};
use crate::time::Time;

const ROOMS: [&str; 2] = ["den", "loft"];

/// One that needs a seat, and has none, first creates a game of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Request {
    Create,
    Join,
    /// Joins with a wrong password.
    Pry,
    PollJoined,
    Poll,
    Move,
}

impl Verb for Request {
    const QUESTION: Self = Self::Poll;

    fn operands(self) -> Operands {
        Operands { has_name: matches!(self, Self::Create | Self::Join | Self::Pry), numbers: None }
    }
}

pub(super) struct Conversation {
    own_game: String,
    layout: Layout,
    inbox: Inbox,
    header: Option<Header>,
    /// For each frame that has yet to be answered, whether a step waits for that.
    unanswered: VecDeque<bool>,
    moves: u8,
}

/// No bot's game begins so. An identifier has only small letters.
fn header(seat: Seat, name: &str, password: &[u8]) -> Header {
    let letter = |it: u8| if it.is_ascii_digit() { it - b'0' + b'a' } else { it | b' ' };
    let game: Vec<u8> = b"room".iter().copied().chain(name.bytes().map(letter)).collect();
    let [game, password] = [&game, password].map(|it| Identifier::new(it).expect("it is letters"));
    Header { seat, game, password }
}

impl Conversation {
    pub(super) fn new(own_game: String, random: &mut Stream) -> Self {
        let (layout, inbox) = (Layout::shuffled(random), Inbox::new(Sender::Server));
        Self { own_game, layout, inbox, header: None, unanswered: VecDeque::new(), moves: 0 }
    }

    fn create(&self, name: &str) -> Message {
        Message::Create(header(Seat::Creator, name, b"secret"), self.layout)
    }
}

impl Talk for Conversation {
    type Verb = Request;
    const KEEP_ALIVE: Duration = Duration::from_secs(3);

    fn hang_up(&mut self) {
        (self.inbox, self.header) = (Inbox::new(Sender::Server), None);
        self.unanswered.clear();
    }

    fn hear(&mut self, _: Time, bytes: &[u8], _: &mut Vec<Bytes>) {
        self.inbox.push(bytes);
        while let Some(Ok(_)) = self.inbox.pop() {
            self.unanswered.pop_front();
        }
    }

    fn awaits_an_answer(&self) -> bool {
        self.unanswered.contains(&true)
    }

    fn pursue(
        &mut self,
        _: Time,
        verb: Request,
        step: &Step<Request>,
        say: &mut Vec<Bytes>,
    ) -> Progress {
        let message = match (verb, self.header) {
            (Request::Create, None) => self.create(&step.name),
            (Request::Join, None) => Message::Join(header(Seat::Joiner, &step.name, b"secret")),
            (Request::Pry, None) => Message::Join(header(Seat::Joiner, &step.name, b"guess")),
            (_, None) => self.create(&self.own_game),
            (Request::PollJoined, Some(header)) => Message::PollJoined(header),
            (Request::Poll, Some(header)) => Message::PollUpdate(header),
            (Request::Move, Some(header)) => {
                self.moves = self.moves.wrapping_add(1);
                let square = Square::new(self.moves % 8, 0).expect("it is on the board");
                Message::Update(header, Move { from: square, to: square })
            }
            (_, Some(_)) => return Progress::NeedsNewConnection,
        };
        let is_preparing = self.header.is_none() && !verb.operands().has_name;
        self.header = message.header();
        self.unanswered.push_back(true);
        say.push(message.encode());
        if is_preparing { Progress::Pending } else { Progress::Done }
    }

    fn greeting(&mut self) -> Bytes {
        self.create(&self.own_game).encode()
    }

    fn keep_alive(&mut self) -> Option<Bytes> {
        let header = self.header?;
        self.unanswered.push_back(false);
        Some(Message::Keepalive(Some(header)).encode())
    }
}

/// Those who have asked for a seat, and the game that was last created.
#[derive(Default)]
pub(super) struct Tables {
    seated: Vec<usize>,
    latest: Option<&'static str>,
}

impl Walk for Tables {
    type Verb = Request;

    fn beat(&mut self, visitor: usize, cast: &mut Cast<'_, Request>) {
        use Request::*;
        let verb = match (self.seated.contains(&visitor) && !cast.one_in(4), self.latest) {
            (true, _) => cast.pick(&[PollJoined, Poll, Move]),
            (false, Some(_)) => cast.pick(&[Create, Create, Join, Join, Join, Pry]),
            (false, None) => Create,
        };
        if !verb.operands().has_name {
            let is_hasty = cast.one_in(3);
            return cast.ask(visitor, verb, "").is_hasty = is_hasty;
        }
        let room = self.latest.filter(|_| verb != Create).unwrap_or(cast.pick(&ROOMS));
        self.latest = Some(room);
        let rival = Some(cast.anyone()).filter(|it| *it != visitor && cast.one_in(2));
        for visitor in rival.into_iter().chain([visitor]) {
            cast.ask(visitor, verb, room);
            self.seated.push(visitor);
        }
    }

    fn departs(&mut self, visitor: usize) {
        self.seated.retain(|it| *it != visitor);
    }

    fn insider(&self) -> Option<usize> {
        self.seated.last().copied()
    }

    fn inspect(&mut self, newcomer: usize, cast: &mut Cast<'_, Request>) {
        ROOMS.iter().for_each(|room| _ = cast.ask(newcomer, Request::Create, room));
    }

    fn visit([host, guest]: [usize; 2], cast: &mut Cast<'_, Request>) {
        for (visitor, verb) in [(host, Request::Create), (guest, Request::Join)] {
            cast.ask(visitor, verb, &format!("pair{host}"));
            cast.now += Duration::from_secs(2);
        }
    }
}
