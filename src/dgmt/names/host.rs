//! The hosts of a simulated match.

use crate::sim::HostId;

pub(crate) const SERVER: HostId = HostId(0);

pub(crate) fn host_name(host: HostId) -> String {
    if host == SERVER { "server".to_owned() } else { format!("bot{}", host.0 - 1) }
}
