//! Records of a run or a search for people and their tools.

pub(crate) mod pcap;
