//! What a run came to.

use std::fmt;

use serde::Serialize;
use strum::{IntoStaticStr, VariantNames};

use super::checks::History;
use super::settings::{Abendstern, Network};
use super::wire::Family;
use crate::text::table;

#[derive(Clone, Copy, Debug, Serialize, IntoStaticStr, VariantNames)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub(super) enum Outcome {
    /// The living peers have one overseer, and one another's last boards.
    Converged,
    Split,
    /// The time limit came first.
    Unfinished,
}

#[derive(Debug, Serialize)]
pub(crate) struct Summary {
    pub(super) outcome: Outcome,
    network: Network,
    ids: Family,
    peers: Vec<Standing>,
}

#[derive(Debug, Serialize)]
struct Standing {
    host: String,
    pieces: u32,
    lines: u32,
    links: usize,
    overseer: Option<String>,
}

impl Summary {
    pub(super) fn of(settings: &Abendstern, history: &History, is_cut_short: bool) -> Self {
        let is_whole = history.stale_replica().is_none() && history.dissent().is_none();
        let standings = history.living().map(|(_, life)| Standing {
            host: life.name.clone(),
            pieces: life.pieces,
            lines: life.lines,
            links: life.links.len(),
            overseer: life.overseer.clone(),
        });
        Self {
            outcome: if is_whole {
                Outcome::Converged
            } else if is_cut_short {
                Outcome::Unfinished
            } else {
                Outcome::Split
            },
            network: settings.network.unwrap_or_default(),
            ids: settings.ids.unwrap_or_default(),
            peers: standings.collect(),
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [network, ids, outcome]: [&str; 3] =
            [self.network.into(), self.ids.into(), self.outcome.into()];
        writeln!(f, "Game ({network}, {ids} ids): {outcome}")?;
        let row = |peer: &Standing| {
            let overseer = peer.overseer.clone().unwrap_or_else(|| "none".to_owned());
            [
                peer.host.clone(),
                peer.pieces.to_string(),
                peer.lines.to_string(),
                peer.links.to_string(),
                overseer,
            ]
        };
        f.write_str(&table(
            ["host", ">pieces", ">lines", ">links", "overseer"],
            self.peers.iter().map(row),
        ))?;
        writeln!(f)
    }
}
