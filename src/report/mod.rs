//! Records of a run or a search for people and their tools.

pub(crate) mod bench_page;
mod film;
mod frame;
pub(crate) mod game_page;
pub(crate) mod pcap;
pub(crate) mod run_page;
pub(crate) mod search_page;

pub(crate) use film::{Film, Inspection};
