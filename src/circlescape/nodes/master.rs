//! The master server: a directory of slaves, and a desk for clients.

use std::time::Duration;

use super::desk::Desk;
use super::directory::Directory;
use super::{Config, Disk, MASTER_PORT};
use crate::circlescape::crypto::Keys;
use crate::node::{Glimpse, Input, Node, Outputs, Waiting};
use crate::time::{Time, earliest};

pub(in crate::circlescape) struct Master {
    keys: Keys,
    directory: Directory,
    desk: Desk,
    /// Slaves report for ever, so the master keeps the run going for this long after it starts.
    watch: Duration,
    watch_ends: Option<Time>,
}

impl Master {
    pub fn new(config: Config, keys: Keys, secret: String, disk: Disk, watch: Duration) -> Self {
        let directory = Directory::new(config.clone(), secret);
        Self { keys, directory, desk: Desk::new(config, disk), watch, watch_ends: None }
    }
}

impl Node for Master {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
        match input {
            Input::Start => {
                out.bind(MASTER_PORT);
                out.listen(MASTER_PORT);
                self.watch_ends = Some(now + self.watch);
            }
            Input::Timer => {
                self.watch_ends.take_if(|end| *end <= now);
                self.directory.expire(now, out);
                self.desk.tidy(now, out);
            }
            Input::Datagram(_, from, bytes) => {
                self.directory.receive(now, from, bytes, &mut self.keys, out);
            }
            Input::Accepted(link, _) => self.desk.accept(now, link),
            Input::Received(link, bytes) => {
                self.desk.receive(now, link, bytes, &mut self.keys, out)
            }
            Input::Closed(link) => self.desk.forget(link),
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Time> {
        earliest([self.watch_ends, self.directory.deadline(), self.desk.deadline()])
    }

    fn waiting_for(&self) -> Option<Waiting<'_>> {
        self.watch_ends.map(|_| &"the end of its watch" as Waiting<'_>)
    }

    fn glimpse(&self) -> Glimpse {
        Glimpse::new("serving")
    }
}
