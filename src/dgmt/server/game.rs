//! A game as the server sees it: a wait for reports.

use std::collections::BTreeSet;

use super::{GameReport, LAST_REPORT_TIMEOUT, ServerNote, Settlement, settle};
use crate::Time;
use crate::dgmt::wire::{LobbyId, PeerId, PlayerResult, SessionId};

pub(super) struct Game {
    players: Vec<PeerId>,
    /// The players that have neither reported nor left.
    outstanding: BTreeSet<PeerId>,
    /// In order of arrival.
    reports: Vec<GameReport>,
    deadline: Option<Time>,
}

impl Game {
    pub fn new(players: Vec<PeerId>) -> Self {
        let outstanding = players.iter().copied().collect();
        Self { players, outstanding, reports: Vec::new(), deadline: None }
    }

    pub fn deadline(&self) -> Option<Time> {
        self.deadline
    }

    pub fn outstanding(&self) -> impl Iterator<Item = PeerId> {
        self.outstanding.iter().copied()
    }

    /// Only a player's first report counts.
    pub fn record(&mut self, reporter: PeerId, results: Vec<PlayerResult>) {
        if self.outstanding.remove(&reporter) {
            self.reports.push(GameReport { reporter, results });
        }
    }

    pub fn stop_waiting_for(&mut self, peer: PeerId) {
        self.outstanding.remove(&peer);
    }

    /// Starts the clock when one report is left to come, and says whether the wait is over.
    pub fn advance(&mut self, now: Time) -> bool {
        match self.outstanding.len() {
            0 => true,
            1 => *self.deadline.get_or_insert(now + LAST_REPORT_TIMEOUT) <= now,
            _ => false,
        }
    }

    pub fn settle(self, lobby: LobbyId, session: SessionId) -> ServerNote {
        let Settlement { outcome, results, minority } = settle(&self.players, &self.reports);
        ServerNote::GameSettled {
            lobby,
            session,
            outcome,
            results,
            minority,
            reports: self.reports,
        }
    }
}
