//! What the model knows of one connection.

use std::collections::VecDeque;
use std::time::Duration;

use super::lobby::News;
use super::pieces::Feed;
use super::{CONNECTIONS, LOBBY, breach};
use crate::dgmt::judge::conformance;
use crate::dgmt::judge::rule::{Basis, Verdict};
use crate::dgmt::wire::{ClientMessage, Framer, Link, LobbyId, PeerId, Revision};
use crate::sim::HostId;
use crate::time::Time;

pub(super) const SILENCE: Duration = Duration::from_secs(60);
const LARGEST_BACKLOG: usize = 131_070;

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Stage {
    Stranger,
    Welcomed,
    LoggedIn { user: String, display_name: String },
}

/// Why a connection is to close, and the rule against serving it.
pub(super) struct Closing {
    pub(super) why: String,
    pub(super) basis: Basis,
}

impl Closing {
    pub(super) fn new(why: impl Into<String>, basis: Basis) -> Self {
        Self { why: why.into(), basis }
    }
}

/// What became of an earlier login while this connection's LOGIN awaited its answer.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rival {
    #[default]
    Untouched,
    /// It was closed, perhaps for another reason.
    Closed,
    Replaced,
}

pub(super) struct Client {
    pub(super) host: HostId,
    pub(super) framer: Framer,
    pub(super) revision: Revision,
    pub(super) stage: Stage,
    /// The request that awaits its answer, with the server's clock when its turn came.
    pub(super) asked: Option<(ClientMessage, Time)>,
    pub(super) rival: Rival,
    pub(super) seat: Option<(LobbyId, PeerId)>,
    pub(super) was_seated: bool,
    pub(super) owed: VecDeque<News>,
    pub(super) feed: Feed,
    pub(super) closing: Option<Closing>,
    /// Its other end has gone, or has sent bytes that are no message.
    pub(super) may_close: bool,
    /// What the server sends on it may go unseen.
    pub(super) is_reset: bool,
    /// When the server is known to have accepted it.
    pub(super) accepted: Option<Time>,
    /// When its last frame came, by the server's clock.
    pub(super) heard: Time,
}

impl Client {
    pub(super) fn new(host: HostId, heard: Time, accepted: Option<Time>, may_close: bool) -> Self {
        Self {
            host,
            framer: Framer::new(Link::Server),
            revision: Revision::default(),
            stage: Stage::Stranger,
            asked: None,
            rival: Rival::default(),
            seat: None,
            was_seated: false,
            owed: VecDeque::new(),
            feed: Feed::default(),
            closing: None,
            may_close,
            is_reset: false,
            accepted,
            heard,
        }
    }

    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.framer.push(bytes);
        self.accepted = Some(Time::ZERO);
        self.may_close |= self.asked.is_some() && self.framer.pending() > LARGEST_BACKLOG;
    }

    pub(super) fn awaits_the_store(&self) -> bool {
        self.asked
            .as_ref()
            .is_some_and(|(request, _)| matches!(request.name(), "CREATE_USER" | "LOGIN"))
    }

    pub(super) fn user(&self) -> Option<&str> {
        if let Stage::LoggedIn { user, .. } = &self.stage { Some(user) } else { None }
    }

    pub(super) fn has_all_that_is_due(&self, is_store_slow: bool) -> Verdict {
        if let Some(Closing { why, .. }) = &self.closing {
            return breach(
                CONNECTIONS,
                Basis::Ours,
                self.host,
                format_args!("keeps {{}}'s connection open, though {why}"),
            );
        }
        if self.is_reset {
            return Ok(());
        }
        if let Some((request, _)) = &self.asked
            && !(is_store_slow && self.awaits_the_store())
        {
            let basis = super::requests::section(request);
            return breach(
                conformance::INVARIANT,
                basis,
                self.host,
                format_args!("does not answer {{}}'s {}", request.name()),
            );
        }
        if let Some(news) = self.owed.front() {
            return breach(LOBBY, news.basis, self.host, format_args!("does not send {{}} {news}"));
        }
        self.feed.is_answered(self.host)
    }
}
