//! Splitting a search over machines, and putting the parts together again.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::tally::Tally;
use crate::seed::Seed;
use crate::sim::Wire;

pub(crate) const FORMAT: u32 = 1;

/// Every `count`th seed of a range, starting with the one at `index`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub(crate) index: u32,
    pub(crate) count: u32,
}

impl Shard {
    pub(crate) const WHOLE: Self = Self { index: 0, count: 1 };

    pub(super) fn share_of(self, seeds: u64) -> u64 {
        seeds.saturating_sub(self.index.into()).div_ceil(self.count.into())
    }

    pub(super) fn place_of(self, turn: u64) -> u64 {
        turn * u64::from(self.count) + u64::from(self.index)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (index, count) = text.split_once('/').unwrap_or_default();
        match (index.trim().parse(), count.trim().parse()) {
            (Ok(index), Ok(count)) if index < count => Ok(Self { index, count }),
            _ => Err("write I/N, where I is from 0 to N-1"),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// What makes two shards parts of one search.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Subject {
    pub(crate) version: String,
    pub(crate) protocol: String,
    pub(crate) crypto: String,
    /// Version 0.1.0 had only turmoil.
    #[serde(default)]
    pub(crate) wire: Wire,
    pub(crate) without: Vec<String>,
    /// The scenario, as a file.
    pub(crate) scenario: String,
    /// What coverage leaves out.
    #[serde(default)]
    pub(crate) out_of_reach: Vec<String>,
    /// Whether coverage has the faults and situations of `deep`.
    #[serde(default)]
    pub(crate) is_deep: bool,
    pub(crate) first_seed: u64,
    /// The end of the range; `None` if only time limits it.
    pub(crate) end_seed: Option<u64>,
    /// The command that repeats a seed, up to its `--seed`.
    pub(crate) command: String,
}

/// A find as it is kept on disk.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SavedFind {
    pub(crate) invariant: String,
    /// Versions up to 0.2.0 named no rules.
    #[serde(default)]
    pub(crate) rule: Option<String>,
    pub(crate) seed: Seed,
    pub(crate) detail: String,
    pub(crate) faults: Vec<String>,
    pub(crate) shrunk_from: Option<usize>,
    pub(crate) confirmed: bool,
    /// The scenario's file, which lies beside the record.
    pub(crate) file: String,
}

/// All that a search or one shard of it came to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(crate) format: u32,
    pub(crate) subject: Subject,
    pub(crate) shard: Shard,
    pub(crate) interrupted: bool,
    pub(crate) tally: Tally,
    pub(crate) finds: Vec<SavedFind>,
}

impl Record {
    pub(crate) fn file_name(&self) -> String {
        format!("shard-{}-of-{}.json", self.shard.index, self.shard.count)
    }

    pub(crate) fn is_file_name(name: &str) -> bool {
        name.starts_with("shard-") && name.ends_with(".json")
    }

    /// The record of the whole search. Each part comes with the name of its file.
    pub(crate) fn merge(mut parts: Vec<(String, Self)>) -> Result<Self, String> {
        parts.sort_by_key(|(_, part)| part.shard.index);
        let (first_file, first) = parts.first().ok_or("there is no shard to merge")?;
        let same = |part: &Self| {
            part.shard.count == first.shard.count
                && Subject { command: first.subject.command.clone(), ..part.subject.clone() }
                    == first.subject
        };
        if let Some((file, _)) =
            parts.iter().find(|(_, part)| !same(part) || part.shard.index >= part.shard.count)
        {
            return Err(format!(
                "{file} and {first_file} are from different searches: their seeds, scenario, wire, version or number of shards differ"
            ));
        }
        if let Some([(one, part), (other, _)]) =
            parts.windows(2).find(|pair| pair[0].1.shard == pair[1].1.shard)
        {
            return Err(format!("shard {} is doubled: it is in {one} and in {other}", part.shard));
        }
        let count = first.shard.count;
        let missing = (0..count).filter(|index| {
            parts.binary_search_by_key(index, |(_, part)| part.shard.index).is_err()
        });
        let missing: Vec<String> =
            missing.take(20).map(|index| Shard { index, count }.to_string()).collect();
        if !missing.is_empty() {
            return Err(format!(
                "{} of {count} shards are here; missing: shard {}",
                parts.len(),
                missing.join(", ")
            ));
        }
        let mut whole = Self {
            shard: Shard::WHOLE,
            tally: Tally::default(),
            finds: Vec::new(),
            ..first.clone()
        };
        for (_, part) in parts {
            whole.interrupted |= part.interrupted;
            whole.tally.add(part.tally);
            whole.finds.extend(part.finds);
        }
        whole
            .finds
            .sort_by(|one, other| (&one.invariant, one.seed).cmp(&(&other.invariant, other.seed)));
        whole.finds.dedup_by(|later, earlier| later.invariant == earlier.invariant);
        Ok(whole)
    }
}
