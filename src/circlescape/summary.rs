//! What a run came to: the directory, and how each client fared.

use std::fmt;

use serde::Serialize;
use strum::{IntoStaticStr, VariantNames};

use super::history::History;
use super::names::MASTER;
use super::note::Fact;
use super::settings::Role;
use super::wire::GameServer;
use crate::sim::HostId;
use crate::text::{HEADING, table};

#[derive(Clone, Copy, Debug, Serialize, IntoStaticStr, VariantNames)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Outcome {
    /// At the end, the master lists just the living slaves.
    Converged,
    Diverged,
    NoMaster,
}

#[derive(Debug, Serialize)]
pub(crate) struct Summary {
    pub(super) directory: Outcome,
    slaves: Vec<SlaveRow>,
    clients: Vec<ClientRow>,
}

#[derive(Debug, Serialize)]
struct SlaveRow {
    host: String,
    running: bool,
    key_exchanges: u32,
    /// As the master lists them.
    servers: Option<Vec<GameServer>>,
}

#[derive(Debug, Serialize)]
struct ClientRow {
    host: String,
    logins: u32,
    refusals: u32,
    failed_visits: u32,
    gave_up: bool,
}

impl Summary {
    pub(super) fn of(history: &History) -> Self {
        let slave = |host: HostId| SlaveRow {
            host: history.names[host.0].clone(),
            running: history.running.contains(&host),
            key_exchanges: history.times(host, &Fact::Keyed {}),
            servers: history.directory.get(&host).cloned(),
        };
        let client = |host: HostId| ClientRow {
            host: history.names[host.0].clone(),
            logins: history.times(host, &Fact::LoggedIn {}),
            refusals: history.times(host, &Fact::Refused { request: "", reason: String::new() }),
            failed_visits: history.times(host, &Fact::VisitFailed { reason: String::new() }),
            gave_up: history.times(host, &Fact::GaveUp {}) > 0,
        };
        let all = |role| history.settings.all(role);
        let lists_a_stranger =
            all(Role::Stranger).any(|host| history.directory.contains_key(&host));
        let directory = if !history.running.contains(&MASTER) {
            Outcome::NoMaster
        } else if lists_a_stranger || history.misfiled_slave().is_some() {
            Outcome::Diverged
        } else {
            Outcome::Converged
        };
        Self {
            directory,
            slaves: all(Role::Slave).chain(all(Role::Stranger)).map(slave).collect(),
            clients: all(Role::Client).map(client).collect(),
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let yes = |is: bool| if is { "yes" } else { "no" }.to_owned();
        let slaves = self.slaves.iter().map(|row| {
            let servers = row.servers.as_deref().unwrap_or_default();
            let users: u32 = servers.iter().map(|server| u32::from(server.users)).sum();
            [
                row.host.clone(),
                yes(row.running),
                yes(row.servers.is_some()),
                servers.len().to_string(),
                users.to_string(),
                row.key_exchanges.to_string(),
            ]
        });
        let clients = self.clients.iter().map(|row| {
            [
                row.host.clone(),
                row.logins.to_string(),
                row.refusals.to_string(),
                row.failed_visits.to_string(),
                yes(row.gave_up),
            ]
        });
        writeln!(f, "{HEADING}Directory{HEADING:#}: {}", <&str>::from(self.directory))?;
        f.write_str(&table(
            ["host", "running", "listed", ">servers", ">users", ">key exchanges"],
            slaves,
        ))?;
        writeln!(f, "\n{HEADING}Clients{HEADING:#}")?;
        f.write_str(&table(["host", ">logins", ">refusals", ">failed visits", "gave up"], clients))
    }
}
