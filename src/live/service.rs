//! The DGMT server on a real port, with its database.

use std::any::Any;
use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpStream};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Duration;

use super::database::{Database, SettledGame};
use super::decrypter::Background;
use super::host::{Host, News, SocketLimits};
use super::store::Store;
use super::{LiveError, os_stream};
use crate::dgmt::crypto::{Crypto, PrivateKey};
use crate::dgmt::names::defence::Defences;
use crate::dgmt::server::{
    Door, DropReason, Limits, Player, Ration, Server, ServerConfig, ServerNote,
};
use crate::dgmt::wire::{LobbyId, PlayerResult};

/// What one address may do.
#[derive(Clone, Copy)]
pub(crate) struct Rations {
    pub failures_a_minute: u32,
    pub registrations_an_hour: u32,
}

/// A server that holds its port and its database, and is ready to run.
pub(crate) struct Service {
    host: Host,
    database: Database,
    key: PrivateKey,
}

impl Service {
    pub fn open(address: SocketAddr, file: &Path) -> Result<Self, LiveError> {
        // The port comes first, so that a start that fails on it creates no file.
        let mapped = address.ip().to_canonical();
        if mapped.is_ipv6() && !mapped.is_unspecified() {
            return Err(LiveError::NotIpv4(address));
        }
        let host = Host::bind(address)?;
        // Whether `[::]` takes IPv4 too is the system's choice.
        if mapped.is_ipv6()
            && TcpStream::connect((Ipv4Addr::LOCALHOST, host.address().port())).is_err()
        {
            return Err(LiveError::NotIpv4(address));
        }
        let (database, key) =
            Database::open(file).map_err(|why| LiveError::Database(file.to_owned(), why))?;
        Ok(Self { host, database, key })
    }

    pub fn address(&self) -> SocketAddr {
        self.host.address()
    }

    /// Serves until a signal comes.
    pub fn run(self, limits: Limits, send_queue: usize, rations: Rations) -> Result<(), LiveError> {
        if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
            tracing::warn!("cannot raise the limit on open files: {error}");
        }
        let mut store = Store::start(self.database)?;
        let door = Door::new(
            Box::new(Background::start(&self.key, self.host.alarm())?),
            Ration::new(rations.failures_a_minute, Duration::from_secs(60)),
            Ration::new(rations.registrations_an_hour, Duration::from_secs(3600)),
        );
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
        })
        .behind(door);
        // The server refuses a crowded address at its hello. This stops one that never says hello.
        let per_address = limits.connections_per_address.saturating_mul(2);
        let (mut games, mut offenders) = (GamesUnderWay::default(), Offenders::default());
        self.host.run(server, SocketLimits { send_queue, per_address }, |news| {
            if let News::Note(note) = news
                && let Some(note) = (note as &dyn Any).downcast_ref()
            {
                offenders.follow(note);
                games.follow(note).into_iter().for_each(|game| store.record(game));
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

/// How often each address has been cut off for abuse.
#[derive(Default)]
struct Offenders(BTreeMap<IpAddr, u64>);

impl Offenders {
    const MOST_REMEMBERED: usize = 10_000;

    /// Warns ever more rarely, so that an offender cannot fill the log either.
    fn follow(&mut self, note: &ServerNote) {
        use DropReason::{Flooding, TooManyFailures, TooManyRegistrations};
        let ServerNote::ClientDropped {
            address,
            reason: Flooding | TooManyFailures | TooManyRegistrations,
            ..
        } = note
        else {
            return;
        };
        if self.0.len() >= Self::MOST_REMEMBERED {
            self.0.clear();
        }
        let times = self.0.entry(address.ip()).or_default();
        *times += 1;
        if times.is_power_of_two() {
            tracing::warn!(
                "{}; offence {times} of its address",
                crate::text::plain(&note.to_string())
            );
        }
    }
}
