//! A client: it registers and logs in, and comes back later to log in again.

use std::collections::VecDeque;

use rand::RngExt;

use super::{Config, master_address, near_misses};
use crate::circlescape::crypto::{Cipher, Keys};
use crate::circlescape::names::{Act, Defence};
use crate::circlescape::note::Fact;
use crate::circlescape::wire::{Incoming, Message, Opcode, Route, Socket};
use crate::node::{Glimpse, Input, LinkId, Node, Outputs, Waiting};
use crate::seed::Stream;
use crate::time::Time;

const REPLY_BEATS: u32 = 5;
const RETRY_BEATS: u32 = 2;
const MOST_FAILURES: u32 = 30;

enum Errand {
    /// Asked again on each new connection, until it is answered.
    Ask(Message),
    /// Asked once.
    Try(Message),
    SendJunk,
    Ping,
    /// Ends the visit, and stays away for this many beats.
    Leave(u32),
}

enum Stage {
    AwaitingOffer,
    Asking(Cipher, Option<Box<Message>>),
    Leaving { beats: u32 },
}

enum State {
    Away,
    Dialling(LinkId),
    Visiting(LinkId, Box<Socket>, Stage),
}

pub(in crate::circlescape) struct Client {
    config: Config,
    keys: Keys,
    /// Draws WebSocket's nonces and masks.
    random: Stream,
    name: String,
    password: String,
    errands: VecDeque<Errand>,
    state: State,
    due: Time,
    /// Visits that have failed since the last answer.
    failures: u32,
}

impl Client {
    pub fn new(
        config: Config,
        keys: Keys,
        name: String,
        password: String,
        mut random: Stream,
    ) -> Self {
        let login = || Errand::Ask(login(&name, &password));
        let errands = [
            Errand::Ask(registration(&name, &password, &format!("{name}@example.org"))),
            login(),
            Errand::Leave(random.random_range(2..=12)),
            Errand::Ping,
            login(),
        ];
        Self {
            errands: errands.into(),
            config,
            keys,
            random,
            name,
            password,
            state: State::Away,
            due: Time::ZERO,
            failures: 0,
        }
    }

    fn act(&mut self, act: Act) {
        let (name, password) = (&self.name[..], &self.password[..]);
        let mistakes = match act {
            Act::BadSignup => vec![
                registration("no spaces", password, "a@example.org"),
                registration(name, "short", "a@example.org"),
                registration(name, password, "nowhere"),
            ],
            Act::HugeSignup => vec![registration(&"n".repeat(300), password, &"e".repeat(70_000))],
            Act::WrongLogin => vec![login("nobody", password), login(name, "not the password")],
            Act::BadMagic => return self.errands.push_back(Errand::SendJunk),
            Act::GuessLogin => {
                let guesses = near_misses(password).map(|guess| login(name, &guess));
                let other = if name == "client0" { "client1" } else { "client0" };
                guesses.into_iter().chain([login(other, password)]).collect()
            }
            Act::RetakeName => {
                // The name must be taken first, even by a client that has given up.
                let (email, other) = ("a@example.org", "another password");
                self.errands.push_back(Errand::Ask(registration(name, password, email)));
                vec![registration(name, other, email), login(name, other), login(name, password)]
            }
            Act::BadStatus | Act::ClearStatus | Act::GuessSecret => return,
        };
        self.errands.extend(mistakes.into_iter().map(Errand::Try));
    }

    /// Drops the connection. That is a failure, unless the client was leaving anyway.
    fn hang_up(&mut self, now: Time, reason: &str, out: &mut Outputs) {
        let (link, stage) = match std::mem::replace(&mut self.state, State::Away) {
            State::Away => return,
            State::Dialling(link) => (link, Stage::AwaitingOffer),
            State::Visiting(link, _, stage) => (link, stage),
        };
        out.close(link);
        if let Stage::Leaving { beats } = stage {
            self.due = now + beats * self.config.beat;
            return;
        }
        self.failures += 1;
        self.due = now + RETRY_BEATS * self.config.beat;
        out.note(Fact::VisitFailed { reason: reason.to_owned() });
        if self.failures >= MOST_FAILURES {
            out.note(Fact::GaveUp {});
            self.errands.clear();
        }
    }

    /// Takes in all that has come whole. An error says why the visit is over.
    fn read(&mut self, out: &mut Outputs) -> Result<(), String> {
        while let State::Visiting(_, socket, stage) = &mut self.state
            && let Some(incoming) = socket.poll(out).map_err(|error| error.to_string())?
        {
            let decode = |bytes: &[u8]| {
                Message::decode(Route::ToClient, bytes).map_err(|error| error.to_string())
            };
            let cipher = match (incoming, std::mem::replace(stage, Stage::AwaitingOffer)) {
                (Incoming::Opened, _) => continue,
                (Incoming::Closed, before) | (_, before @ Stage::Leaving { .. }) => {
                    *stage = before;
                    return Err("the master said goodbye".to_owned());
                }
                (Incoming::Message(bytes), Stage::AwaitingOffer) => {
                    let (answer, cipher) =
                        self.keys.answer(&decode(&bytes)?).ok_or("the key offer is not sound")?;
                    socket.send(Opcode::Binary, answer.encode(), out);
                    cipher
                }
                (Incoming::Message(bytes), Stage::Asking(mut cipher, request)) => {
                    let request = request.ok_or("the master spoke unasked")?;
                    out.note(verdict(&request, decode(&cipher.open(&bytes))?)?);
                    self.errands.pop_front_if(
                        |next| matches!(next, Errand::Ask(asked) if *asked == *request),
                    );
                    self.failures = 0;
                    cipher
                }
            };
            *stage = next_errand(&mut self.errands, socket, cipher, out);
        }
        Ok(())
    }

    fn link(&self) -> Option<LinkId> {
        match self.state {
            State::Away => None,
            State::Dialling(link) | State::Visiting(link, ..) => Some(link),
        }
    }
}

fn next_errand(
    errands: &mut VecDeque<Errand>,
    socket: &mut Socket,
    mut cipher: Cipher,
    out: &mut Outputs,
) -> Stage {
    let request = match errands.pop_front().unwrap_or(Errand::Leave(0)) {
        Errand::Ask(request) => {
            errands.push_front(Errand::Ask(request.clone()));
            request
        }
        Errand::Try(request) => request,
        Errand::SendJunk => {
            socket.send(Opcode::Binary, b"no magic here".to_vec(), out);
            return Stage::Asking(cipher, None);
        }
        Errand::Ping => {
            socket.send(Opcode::Ping, Vec::new(), out);
            return next_errand(errands, socket, cipher, out);
        }
        Errand::Leave(beats) => {
            socket.close(out);
            return Stage::Leaving { beats };
        }
    };
    socket.send(Opcode::Binary, cipher.seal(&request), out);
    Stage::Asking(cipher, Some(Box::new(request)))
}

fn verdict(request: &Message, reply: Message) -> Result<Fact, &'static str> {
    let (success, succeeded, reason) = match (request, reply) {
        (Message::Login { .. }, Message::LoginReply { succeeded, message }) => {
            (Fact::LoggedIn {}, succeeded, message)
        }
        (Message::Registration { .. }, Message::RegistrationReply { succeeded, message }) => {
            (Fact::Registered {}, succeeded, message)
        }
        _ => return Err("the reply does not fit the request"),
    };
    Ok(if succeeded { success } else { Fact::Refused { request: request.name(), reason } })
}

fn login(name: &str, password: &str) -> Message {
    Message::Login { username: name.into(), password: password.into() }
}

fn registration(name: &str, password: &str, email: &str) -> Message {
    Message::Registration { username: name.into(), password: password.into(), email: email.into() }
}

impl Node for Client {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        let patience_ends = now + REPLY_BEATS * self.config.beat;
        let own_link = self.link();
        match (input, &mut self.state) {
            (Input::Start | Input::Timer, State::Away) => {
                (self.state, self.due) =
                    (State::Dialling(out.dial(master_address())), patience_ends);
            }
            (Input::Timer, _) => self.hang_up(now, "the master is silent", out),
            (Input::Connected(link), State::Dialling(dialled)) if link == *dialled => {
                let socket = Socket::client(link, master_address(), &mut self.random, out);
                self.state = State::Visiting(link, Box::new(socket), Stage::AwaitingOffer);
                self.due = patience_ends;
            }
            (Input::Received(link, bytes), State::Visiting(open, socket, _)) if link == *open => {
                socket.feed(bytes);
                self.due = patience_ends;
                if let Err(reason) = self.read(out) {
                    self.hang_up(now, &reason, out);
                }
            }
            (Input::Closed(link), _) if own_link == Some(link) => {
                self.hang_up(now, "the connection is closed", out);
            }
            (Input::Act(act), _) => act.parse::<Act>().into_iter().for_each(|act| self.act(act)),
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Time> {
        let is_timed = match self.state {
            State::Away => !self.errands.is_empty(),
            _ => self.config.has(Defence::ReplyTimeout),
        };
        is_timed.then_some(self.due)
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        match self.state {
            State::Away if self.errands.is_empty() => None,
            State::Away => Some(&"its next visit"),
            State::Dialling(_) => Some(&"a connection to the master"),
            State::Visiting(..) => Some(&"a reply from the master"),
        }
    }

    fn glimpse(&self) -> Glimpse {
        Glimpse::new(match self.state {
            State::Away if self.errands.is_empty() => "done",
            State::Away => "away",
            State::Dialling(_) => "connecting",
            State::Visiting(_, _, Stage::AwaitingOffer) => "exchanging keys",
            State::Visiting(..) => "signing in",
        })
    }
}
