//! A host that was not invited, and knocks anyway.

use std::net::Ipv4Addr;
use std::time::Duration;

use super::peer::DISCOVERY_PORT;
use super::wire::{Body, Datagram, Hello};
use crate::node::{Input, Node, Outputs, Waiting};
use crate::time::Time;

const SEARCH_EVERY: Duration = Duration::from_secs(1);
const SEARCHES: u8 = 4;

pub(super) struct Stranger {
    hello: Hello,
    searches_left: u8,
    search_at: Time,
}

impl Stranger {
    pub(super) fn new(hello: Hello) -> Self {
        Self { hello, searches_left: SEARCHES, search_at: Time::ZERO }
    }
}

impl Node for Stranger {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        let port = self.hello.id.lan.port();
        match input {
            Input::Start => out.bind(port),
            Input::Timer => {
                (self.searches_left, self.search_at) = (self.searches_left - 1, now + SEARCH_EVERY);
                let everyone = (Ipv4Addr::BROADCAST, DISCOVERY_PORT).into();
                out.send_to(port, everyone, Datagram::Discover {}.encode());
            }
            Input::Datagram(_, from, bytes) => {
                if let Ok(Datagram::Game { .. }) = Datagram::decode(bytes) {
                    let mut hello = self.hello.clone();
                    // Every other time, it comes as another program.
                    if self.searches_left.is_multiple_of(2) {
                        hello.application = *b"Morgenstern     ";
                    }
                    out.send_to(port, from, Datagram::packet(0, Body::Stx(hello.into())).encode());
                }
            }
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Time> {
        (self.searches_left > 0).then_some(self.search_at)
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        (self.searches_left > 0).then_some(&"a game to knock at")
    }
}
