//! What a run reached and how it degraded, for a search to count. Nothing here is a verdict.

pub(super) mod modes;
pub(super) mod situations;
