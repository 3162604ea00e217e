//! One file a command.

pub(super) mod bench;
pub(super) mod decode;
pub(super) mod diff;
pub(super) mod explore;
pub(super) mod join;
pub(super) mod list;
pub(super) mod manual;
pub(super) mod merge;
pub(super) mod perft;
pub(super) mod replay;
pub(super) mod run;
pub(super) mod serve;
pub(super) mod shrink;
pub(super) mod starter;
pub(super) mod trace;
pub(super) mod tune;
