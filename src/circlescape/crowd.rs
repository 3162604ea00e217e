//! CircleScape's visitors: clients that register and log in by a script.

use std::time::Duration;

use bytes::Bytes;
use strum::{IntoStaticStr, VariantArray};

use super::crypto::{Cipher, Keys};
use super::nodes::master_address;
use super::wire::{Incoming, Message, Opcode, Route, Socket};
use crate::node::{Output, Outputs};
use crate::seed::Stream;
use crate::sim::crowd::{Cast, Operands, Progress, Step, Talk, Verb, Walk};
use crate::time::Time;

const USERS: [&str; 3] = ["ann", "bob", "cat"];

/// Each first upgrades the connection and exchanges keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Request {
    Upgrade,
    SignUp,
    Login,
    /// Registers with a name's other password.
    Squat,
    /// Logs in with that.
    Guess,
    Ping,
    Goodbye,
}

impl Verb for Request {
    const QUESTION: Self = Self::Ping;

    fn operands(self) -> Operands {
        let has_name = matches!(self, Self::SignUp | Self::Login | Self::Squat | Self::Guess);
        Operands { has_name, numbers: None }
    }
}

pub(super) struct Conversation {
    keys: Keys,
    /// Draws WebSocket's nonces and masks.
    random: Stream,
    socket: Option<Socket>,
    cipher: Option<Cipher>,
    /// For the key offer, a reply or the close. One keystream serves both ways, so requests cannot overlap.
    is_waiting: bool,
}

/// What a socket sends in `work`.
fn said<T>(say: &mut Vec<Bytes>, work: impl FnOnce(&mut Outputs) -> T) -> T {
    let mut out = Outputs::default();
    let result = work(&mut out);
    while let Some(Output::Send(_, frame)) = out.pop() {
        say.push(frame);
    }
    result
}

impl Conversation {
    pub(super) fn new(keys: Keys, random: Stream) -> Self {
        Self { keys, random, socket: None, cipher: None, is_waiting: false }
    }

    fn upgrade(&mut self, say: &mut Vec<Bytes>) -> Socket {
        said(say, |out| Socket::client(out.new_link(), master_address(), &mut self.random, out))
    }
}

impl Talk for Conversation {
    type Verb = Request;
    const KEEP_ALIVE: Duration = Duration::from_secs(6);

    fn hang_up(&mut self) {
        (self.socket, self.cipher, self.is_waiting) = (None, None, false);
    }

    fn hear(&mut self, _: Time, bytes: &[u8], say: &mut Vec<Bytes>) {
        let Some(socket) = &mut self.socket else { return };
        socket.feed(bytes);
        while let Ok(Some(incoming)) = said(say, |out| socket.poll(out)) {
            let Incoming::Message(bytes) = incoming else { continue };
            self.is_waiting = false;
            if let Some(cipher) = &mut self.cipher {
                cipher.open(&bytes);
            } else if let Ok(offer) = Message::decode(Route::ToClient, &bytes)
                && let Some((answer, cipher)) = self.keys.answer(&offer)
            {
                said(say, |out| socket.send(Opcode::Binary, answer.encode(), out));
                self.cipher = Some(cipher);
            }
        }
    }

    fn awaits_an_answer(&self) -> bool {
        self.is_waiting
    }

    fn pursue(
        &mut self,
        _: Time,
        verb: Request,
        step: &Step<Request>,
        say: &mut Vec<Bytes>,
    ) -> Progress {
        let username = step.name.clone();
        let is_other = matches!(verb, Request::Squat | Request::Guess);
        let password = format!("{} of {username}", if is_other { "guess" } else { "secret" });
        match (verb, &mut self.socket, &mut self.cipher) {
            (Request::Goodbye, None, _) | (Request::Upgrade, Some(_), _) => {}
            (_, None, _) => {
                (self.socket, self.is_waiting) = (Some(self.upgrade(say)), true);
                return if verb == Request::Upgrade { Progress::Done } else { Progress::Pending };
            }
            (_, _, None) => return Progress::Pending,
            (Request::Ping, Some(socket), _) => {
                said(say, |out| socket.send(Opcode::Ping, Vec::new(), out))
            }
            _ if self.is_waiting => return Progress::Pending,
            (Request::Goodbye, Some(socket), _) => {
                said(say, |out| socket.close(out));
                self.is_waiting = true;
            }
            (_, Some(socket), Some(cipher)) => {
                let request = match verb {
                    Request::Login | Request::Guess => Message::Login { username, password },
                    _ => {
                        Message::Registration { username, password, email: "a@example.org".into() }
                    }
                };
                said(say, |out| socket.send(Opcode::Binary, cipher.seal(&request), out));
                self.is_waiting = true;
            }
        }
        Progress::Done
    }

    fn greeting(&mut self) -> Bytes {
        let mut say = Vec::new();
        self.upgrade(&mut say);
        say.concat().into()
    }

    fn keep_alive(&mut self) -> Option<Bytes> {
        let (socket, mut say) = (self.socket.as_mut()?, Vec::new());
        said(&mut say, |out| socket.send(Opcode::Ping, Vec::new(), out));
        say.pop()
    }
}

/// The visitor that spoke last.
#[derive(Default)]
pub(super) struct Errands(Option<usize>);

impl Walk for Errands {
    type Verb = Request;

    fn beat(&mut self, visitor: usize, cast: &mut Cast<'_, Request>) {
        let (verb, user) = (cast.pick(Request::VARIANTS), cast.pick(&USERS));
        self.0 = Some(visitor);
        if !verb.operands().has_name {
            let is_hasty = cast.one_in(3);
            return cast.ask(visitor, verb, "").is_hasty = is_hasty;
        }
        let rival = Some(cast.anyone()).filter(|it| *it != visitor && cast.one_in(2));
        let rival = rival.map(|it| (it, cast.pick(&[verb, Request::Squat, Request::Login])));
        for (visitor, verb) in rival.into_iter().chain([(visitor, verb)]) {
            cast.prepare(visitor, Request::Upgrade);
            cast.ask(visitor, verb, user);
        }
    }

    fn departs(&mut self, visitor: usize) {
        self.0.take_if(|it| *it == visitor);
    }

    fn insider(&self) -> Option<usize> {
        self.0
    }

    fn inspect(&mut self, newcomer: usize, cast: &mut Cast<'_, Request>) {
        for user in USERS {
            cast.ask(newcomer, Request::Login, user);
            cast.ask(newcomer, Request::Guess, user);
        }
    }

    fn visit(pair: [usize; 2], cast: &mut Cast<'_, Request>) {
        for visitor in pair {
            cast.ask(visitor, Request::SignUp, &format!("user{visitor}"));
            cast.ask(visitor, Request::Login, &format!("user{visitor}"));
        }
    }
}
