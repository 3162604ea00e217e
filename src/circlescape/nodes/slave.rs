//! A slave: it agrees a key with the master, and then reports its game servers for ever.

use std::net::Ipv4Addr;

use rand::RngExt;

use super::{Config, master_address, near_misses};
use crate::circlescape::crypto::{Cipher, Keys};
use crate::circlescape::names::{Act, Defence, Refusal};
use crate::circlescape::note::Fact;
use crate::circlescape::wire::{GameServer, MAGIC, Message, Route, id};
use crate::node::{Glimpse, Input, Node, Outputs, Waiting};
use crate::seed::Stream;
use crate::time::Time;

const PORT: u16 = 16671;
/// Guesses have a port of their own, so that their refusal does not turn the slave away.
const GUESSING_PORT: u16 = 16672;
const FIRST_GAME_PORT: u16 = 6770;
const MOST_SERVERS: u16 = 3;
const REPORT_BEATS: u32 = 2;

enum State {
    /// Deaf for a beat, so that what belongs to an old exchange drains away.
    Resting,
    Initiating,
    Answered(Cipher),
    Reporting {
        cipher: Cipher,
        awaits_reply: bool,
    },
    TurnedAway,
}

pub(in crate::circlescape) struct Slave {
    config: Config,
    keys: Keys,
    secret: String,
    servers: Vec<GameServer>,
    /// Draws the comings and goings of users.
    crowd: Stream,
    state: State,
    due: Time,
    spoils_next_report: bool,
    has_guessed: bool,
}

impl Slave {
    /// `number` tells its servers' ids from those of other slaves.
    pub fn new(
        config: Config,
        keys: Keys,
        secret: String,
        (number, address): (u16, Ipv4Addr),
        mut crowd: Stream,
    ) -> Self {
        let server = |index| GameServer {
            id: number * MOST_SERVERS + index,
            users: 0,
            address,
            port: FIRST_GAME_PORT + index,
        };
        let servers = (0..crowd.random_range(1..=MOST_SERVERS)).map(server).collect();
        Self {
            config,
            keys,
            secret,
            servers,
            crowd,
            state: State::Resting,
            due: Time::ZERO,
            spoils_next_report: false,
            has_guessed: false,
        }
    }

    fn enter(&mut self, now: Time, state: State) {
        (self.state, self.due) = (state, now + self.config.beat);
    }

    fn start_over(&mut self, now: Time, reason: impl Into<String>, out: &mut Outputs) {
        out.note(Fact::StartedOver { reason: reason.into() });
        self.enter(now, State::Resting);
    }

    fn wake(&mut self, now: Time, out: &mut Outputs) {
        match std::mem::replace(&mut self.state, State::TurnedAway) {
            State::Resting | State::Initiating => {
                send(Message::Initiation { secret: self.secret.clone() }.encode(), out);
                self.enter(now, State::Initiating);
            }
            State::Answered(_) => self.start_over(now, "its key was not acknowledged", out),
            State::Reporting { awaits_reply: true, .. }
                if self.config.has(Defence::FreshExchange) =>
            {
                self.start_over(now, "its status was not acknowledged", out);
            }
            State::Reporting { cipher, .. } => self.report(now, cipher, out),
            State::TurnedAway => {}
        }
    }

    fn report(&mut self, now: Time, mut cipher: Cipher, out: &mut Outputs) {
        for server in &mut self.servers {
            server.users = server.users.saturating_add_signed(self.crowd.random_range(-2..=3));
        }
        let mut servers = self.servers.clone();
        if std::mem::take(&mut self.spoils_next_report) {
            servers[0].port = 0;
        }
        send(cipher.seal(&Message::StatusUpdate { servers }), out);
        self.state = State::Reporting { cipher, awaits_reply: true };
        self.due = now + REPORT_BEATS * self.config.beat;
    }

    fn hear_clear(&mut self, now: Time, message: Message, out: &mut Outputs) {
        match (message, &self.state) {
            (Message::Nak { request: id::INITIATION, error }, State::Initiating) => {
                out.note(Fact::TurnedAway { reason: error });
                self.state = State::TurnedAway;
            }
            (Message::Nak { error, .. }, State::Reporting { .. })
                if error != Refusal::NotEnciphered.text() =>
            {
                self.start_over(now, error, out);
            }
            (offer, State::Initiating) => {
                if let Some((answer, cipher)) = self.keys.answer(&offer) {
                    send(answer.encode(), out);
                    self.enter(now, State::Answered(cipher));
                }
            }
            _ => {}
        }
    }

    fn hear_enciphered(&mut self, now: Time, bytes: &[u8], out: &mut Outputs) {
        let (State::Answered(cipher) | State::Reporting { cipher, .. }) = &mut self.state else {
            return;
        };
        let Ok(message) = Message::decode(Route::ToSlave, &cipher.open(bytes)) else {
            out.note(Fact::OutOfStep { with: master_address() });
            if self.config.has(Defence::FreshExchange) {
                self.start_over(now, Refusal::Unreadable.text(), out);
            }
            return;
        };
        if let Message::Nak { error, .. } = message {
            out.note(Fact::Refused { request: "STATUS_UPDATE", reason: error });
        }
        match std::mem::replace(&mut self.state, State::Resting) {
            State::Answered(cipher) => {
                out.note(Fact::Keyed {});
                self.report(now, cipher, out);
            }
            State::Reporting { cipher, .. } => {
                self.state = State::Reporting { cipher, awaits_reply: false }
            }
            state => self.state = state,
        }
    }
}

fn send(bytes: Vec<u8>, out: &mut Outputs) {
    out.send_to(PORT, master_address(), bytes.into());
}

impl Node for Slave {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        match input {
            Input::Start => {
                out.bind(PORT);
                self.wake(now, out);
            }
            Input::Timer => self.wake(now, out),
            Input::Datagram(PORT, from, bytes) if from == master_address() => {
                if !bytes.starts_with(&MAGIC) {
                    self.hear_enciphered(now, bytes, out);
                } else if let Ok(message) = Message::decode(Route::ToSlave, bytes) {
                    self.hear_clear(now, message, out);
                }
            }
            Input::Act(act) => match act.parse() {
                Ok(Act::BadStatus) => self.spoils_next_report = true,
                Ok(Act::GuessSecret) => {
                    if !std::mem::replace(&mut self.has_guessed, true) {
                        out.bind(GUESSING_PORT);
                    }
                    for secret in near_misses(&self.secret) {
                        out.send_to(
                            GUESSING_PORT,
                            master_address(),
                            Message::Initiation { secret }.encode().into(),
                        );
                    }
                }
                Ok(Act::ClearStatus) => {
                    send(Message::StatusUpdate { servers: self.servers.clone() }.encode(), out)
                }
                _ => {}
            },
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Time> {
        (!matches!(self.state, State::TurnedAway)).then_some(self.due)
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        None
    }

    fn glimpse(&self) -> Glimpse {
        Glimpse::new(match self.state {
            State::Resting => "resting",
            State::Initiating | State::Answered(_) => "exchanging keys",
            State::Reporting { .. } => "reporting",
            State::TurnedAway => "turned away",
        })
    }
}
