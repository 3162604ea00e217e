//! A bot's connection to the server.

use std::net::SocketAddr;
use std::time::Duration;

use crate::dgmt::wire::Recall;
use crate::dgmt::wire::{
    ClientMessage, DecodeError, Framer, Link, PublicKey, Revision, ServerMessage,
};
use crate::node::{LinkId, Outputs};
use crate::time::{Time, earliest};

const DIAL_PATIENCE: Duration = Duration::from_secs(5);
const ANSWER_PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct Uplink {
    link: Option<LinkId>,
    framer: Framer,
    revision: Revision,
    /// Only 1.1.0.1 needs it.
    recall: Option<Box<Recall>>,
    /// Known once the server has welcomed this connection.
    pub(super) server_key: Option<PublicKey>,
    last_sent: Time,
    answer_due: Option<Time>,
}

impl Uplink {
    pub(super) fn down() -> Self {
        let framer = Framer::new(Link::Server);
        Self {
            link: None,
            framer,
            revision: Revision::default(),
            recall: None,
            server_key: None,
            last_sent: Time::ZERO,
            answer_due: None,
        }
    }

    pub(super) fn dial(
        now: Time,
        out: &mut Outputs,
        server: SocketAddr,
        revision: Revision,
    ) -> Self {
        Self {
            link: Some(out.dial(server)),
            revision,
            recall: (revision == Revision::V1_1_0_1).then(Box::default),
            answer_due: Some(now + DIAL_PATIENCE),
            ..Self::down()
        }
    }

    pub(super) fn is(&self, link: LinkId) -> bool {
        self.link == Some(link)
    }

    pub(super) fn close(&mut self, out: &mut Outputs) {
        self.abandon().into_iter().for_each(|link| out.close(link));
    }

    /// Forgets the connection without closing it.
    pub(super) fn abandon(&mut self) -> Option<LinkId> {
        std::mem::replace(self, Self::down()).link
    }

    pub(super) fn send(&mut self, now: Time, out: &mut Outputs, message: &ClientMessage) {
        if let Some(link) = self.link {
            self.recall.iter_mut().for_each(|recall| recall.note(message));
            out.send(
                link,
                message.encode_as(self.revision).expect("the plan's names were checked"),
            );
            self.last_sent = now;
        }
    }

    pub(super) fn expect_answer(&mut self, now: Time) {
        self.answer_due = Some(now + ANSWER_PATIENCE);
    }

    pub(super) fn answered(&mut self) {
        self.answer_due = None;
    }

    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.framer.push(bytes);
    }

    pub(super) fn next_message(&mut self) -> Result<Option<ServerMessage>, DecodeError> {
        let Some(frame) = self.framer.next_frame()? else { return Ok(None) };
        let mut message = ServerMessage::decode_as(&frame, self.revision)?;
        self.recall.iter_mut().for_each(|recall| recall.complete(&mut message));
        Ok(Some(message))
    }

    pub(super) fn is_overdue(&self, now: Time) -> bool {
        self.answer_due.is_some_and(|due| due <= now)
    }

    pub(super) fn keep_alive_due(&self, interval: Duration) -> Option<Time> {
        self.server_key.as_ref().map(|_| self.last_sent + interval)
    }

    pub(super) fn deadline(&self, keep_alive: Duration) -> Option<Time> {
        earliest([self.answer_due, self.keep_alive_due(keep_alive)])
    }
}
