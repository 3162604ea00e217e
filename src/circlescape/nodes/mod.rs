//! The programs: the master with its directory and its desk for clients, slaves, and clients.

mod accounts;
mod client;
mod desk;
mod directory;
mod master;
mod slave;

use std::net::SocketAddr;
use std::time::Duration;

use strum::VariantArray;

pub(super) use accounts::Disk;
pub(super) use client::Client;
pub(super) use master::Master;
pub(super) use slave::Slave;

use super::names::Defence;
use super::names::MASTER;
use crate::sim::Setup;

/// The master's port for slaves on UDP, and for clients on TCP.
const MASTER_PORT: u16 = 16670;

pub(super) fn master_address() -> SocketAddr {
    (MASTER.ip(), MASTER_PORT).into()
}

/// What a careless comparison would take for `secret`.
fn near_misses(secret: &str) -> [String; 5] {
    let stem = &secret[..secret.len() - 1];
    [
        String::new(),
        stem.to_owned(),
        format!("{stem}!"),
        format!("{secret}0"),
        secret.to_uppercase(),
    ]
}

/// What all nodes of a run are configured with.
#[derive(Clone)]
pub(super) struct Config {
    /// The unit of every time-out. It is at least two round trips.
    pub beat: Duration,
    defences: Vec<Defence>,
}

impl Config {
    pub fn new(setup: &Setup) -> Self {
        let one_way = setup.latency() + setup.jitter() + setup.tick();
        let is_on = |defence: &Defence| setup.defends(defence.into());
        Self {
            beat: (4 * one_way).max(Duration::from_secs(1)),
            defences: Defence::VARIANTS.iter().copied().filter(is_on).collect(),
        }
    }

    fn has(&self, defence: Defence) -> bool {
        self.defences.contains(&defence)
    }
}
