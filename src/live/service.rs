//! The DGMT server on a real port, with its database.

use std::any::Any;
use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::ops::ControlFlow;
use std::path::Path;

use super::database::{Database, SettledGame};
use super::host::{Host, News, SocketLimits};
use super::store::Store;
use super::{LiveError, os_stream};
use crate::dgmt::crypto::{Crypto, PrivateKey};
use crate::dgmt::names::defence::Defences;
use crate::dgmt::server::{Limits, Player, Server, ServerConfig, ServerNote};
use crate::dgmt::wire::{LobbyId, PlayerResult};

/// A server that holds its port and its database, and is ready to run.
pub(crate) struct Service {
    host: Host,
    database: Database,
    key: PrivateKey,
}

impl Service {
    pub fn open(address: SocketAddr, file: &Path) -> Result<Self, LiveError> {
        // The port comes first, so that a start that fails on it creates no file.
        let host = Host::bind(address)?;
        host.stop_on_signals()?;
        let (database, key) =
            Database::open(file).map_err(|why| LiveError::Database(file.to_owned(), why))?;
        Ok(Self { host, database, key })
    }

    pub fn address(&self) -> SocketAddr {
        self.host.address()
    }

    /// Serves until SIGINT or SIGTERM.
    pub fn run(self, limits: Limits, send_queue: usize) -> Result<(), LiveError> {
        if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
            tracing::warn!("cannot raise the limit on open files: {error}");
        }
        let mut store = Store::start(self.database)?;
        let server = Server::new(ServerConfig {
            ids: Default::default(),
            crypto: Crypto::blinded(),
            // The original Java client reads the modulus as a signed number.
            key: self.key.with_sign_byte(),
            defences: Defences::all(),
            accounts: Box::new(store.accounts(&self.host.alarm())?),
            sessions: os_stream()?,
            pieces: os_stream()?,
            limits,
        });
        // The server refuses a crowded address at its hello. This stops one that never says hello.
        let per_address = limits.connections_per_address.saturating_mul(2);
        let mut games = GamesUnderWay::default();
        self.host.run(server, SocketLimits { send_queue, per_address }, |news| {
            if let News::Note(note) = news
                && let Some(note) = (note as &dyn Any).downcast_ref()
                && let Some(game) = games.follow(note)
            {
                store.record(game);
            }
            ControlFlow::Continue(())
        });
        store.finish();
        Ok(())
    }
}

#[derive(Default)]
struct GamesUnderWay(BTreeMap<LobbyId, Vec<Player>>);

impl GamesUnderWay {
    /// The game that `note` settles, if any.
    fn follow(&mut self, note: &ServerNote) -> Option<SettledGame> {
        match note {
            ServerNote::GameBegan { lobby, players, .. } => {
                self.0.insert(*lobby, players.clone());
                None
            }
            ServerNote::GameSettled { lobby, session, outcome, results, minority, .. } => {
                let players = self.0.remove(lobby)?;
                let named = |result: &PlayerResult| {
                    let player = players.iter().find(|player| player.peer_id == result.peer_id)?;
                    Some((player.user.clone(), *result))
                };
                let results = results.iter().filter_map(named).collect();
                Some(SettledGame {
                    session: *session,
                    outcome: *outcome,
                    minority: *minority,
                    results,
                })
            }
            _ => None,
        }
    }
}
